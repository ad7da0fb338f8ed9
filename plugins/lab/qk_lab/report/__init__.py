"""The pictures of a finished run, on one sheet or on a page. They load on first use."""
