"""Reads OpenQASM 3 into a Qiskit circuit, by evaluating the reference parser's syntax tree.

Qiskit's own importer binds a gate's parameters in the order of their names, gives `U` another
phase than the specification's, and has no limits.
"""
