"""As much of IBM's HTTP service as the client uses, with ideal devices and faults to order."""

import base64
import json
import re
import threading
import time
from collections import defaultdict
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from ibm_quantum_schemas.executor import version_2_0 as schema
from ibm_quantum_schemas.executor.version_2_0.models import CompressedTensorModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0

from qk_qiskit.translation import fake_backend

TOKEN = "stand-in-secret-7c1e9b"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
DEVICES = {"ibm_small": "fake_manila", "ibm_wide": "fake_guadalupe"}
_fake = cache(fake_backend)


class StandIn(ThreadingHTTPServer):
    """`faults` maps a route to what its next requests meet, one each.

    A fault is an HTTP status, "drop" to hang up, "stall" to stay silent, or None for none. In a
    tuple of one, it strikes after the request has taken effect.
    """

    token = TOKEN

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.jobs, self.batches, self.requests = [], {}, []
        self.faults = defaultdict(list)
        self.queues = {"ibm_small": 1, "ibm_wide": 5}
        self.usage = {"usage_limit_seconds": 10**6, "usage_consumed_seconds": 0}
        self.failing = set()  # numbers of jobs
        self.hold_from = None  # jobs from this number on stay queued
        self.holding = threading.Event()  # set once a client has seen one of those
        self.queued_polls = 0
        self.unlisted_searches = 0
        self.charge = None
        self.units_a_second = None
        self.overrunning = False  # failing jobs were stopped at their caps
        self.delisted = set()
        self.delays = {}  # microseconds between shots, by device
        self.spoilt = set()  # qubits whose readout the latest calibration found to be bad
        self.closing = threading.Event()

    def environment(self):
        base = f"http://127.0.0.1:{self.server_port}"
        return {
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": CRN,
            "QISKIT_IBM_URL": f"{base}/experimental",  # the client takes such a URL as it is
            "IAM_URL": base,
            "GLOBAL_SEARCH_URL": base,
            "GLOBAL_CATALOG_URL": f"{base}/catalog",
            "USAGE_DATA_OPT_OUT": "True",
        }

    def answer(self, method, path, query, body):
        match method, path.strip("/").split("/"):
            case "POST", ["identity", "token"]:
                key = parse_qs(body.decode())["apikey"][0]
                return (200, _credentials()) if key == self.token else (400, f"bad key {key}")
            case "POST", ["v3", "resources", "search"]:
                about = {"crn": CRN, "name": "open", "tags": [], "service_plan_unique_id": "plan"}
                return 200, {"items": [about | {"doc": {"extensions": {"any": 1}}}]}
            case "GET", ["catalog", _]:
                plan = {"overview_ui": {"en": {"display_name": "open"}}}
                return 200, plan | {"metadata": {"pricing": {"type": "free"}}}
            case "GET", ["instances", "usage"]:
                return 200, self.usage
            case "GET", ["backends"]:
                return 200, {
                    "devices": [self._listed(name) for name in DEVICES.keys() - self.delisted]
                }
            case "GET", ["backends", _, "status"]:
                return 200, {"state": True, "status": "active"}
            case "GET", ["backends", name, part]:
                return (404, "retired") if name in self.delisted else (200, self._file(name, part))
            case "POST", ["sessions"]:
                self.batches[name := f"batch-{len(self.batches)}"] = json.loads(body)
                return 200, {"id": name}
            case "PATCH", ["sessions", name]:
                self.batches[name] |= json.loads(body)
                return 200, {}
            case "POST", ["jobs"]:
                return self._accept(json.loads(body))
            case "GET", ["jobs"]:
                self.unlisted_searches -= 1
                listed = self.jobs if self.unlisted_searches < 0 else []
                found = [self._about(job) for job in listed if job["tags"] == query["tags"]]
                return 200, {"jobs": found, "count": len(found)}
            case "GET", ["jobs", name, *part]:
                job = next((job for job in self.jobs if job["id"] == name), None)
                return self._read(job, part) if job else (404, "no such job")
        return 404, "no such route"

    def _file(self, name, part):
        fake = _fake(DEVICES[name])
        file = fake.conf_filename if part == "configuration" else fake.props_filename
        content = json.loads(Path(fake.dirname, file).read_text())
        if part == "configuration" and name in self.delays:
            content["default_rep_delay"] = self.delays[name]
        for qubit in self.spoilt if part == "properties" else ():
            for figure in content["qubits"][qubit]:
                if figure["name"] == "readout_error":
                    figure["value"] = 0.4
        return content | {"backend_name": name}

    def _listed(self, name):
        size = {"qubits": _fake(DEVICES[name]).num_qubits, "queue_length": self.queues[name]}
        return {"name": name, "status": {"name": "online"}} | size

    def _accept(self, job):
        if self.batches.get(job.get("session_id"), {}).get("accepting_jobs") is False:
            return 409, "the batch is closed"
        program, _ = quantum_program_from_2_0(schema.ParamsModel.model_validate(job["params"]))
        number, (item,) = len(self.jobs), program.items
        job |= {"id": f"job-{number}", "number": number, "polls": 0, "program": program}
        job |= {"circuit": item.circuit, "circuits": item.size(), "shots": program.shots}
        target = _fake(DEVICES[job["backend"]]).target
        for step in item.circuit.data:
            on = tuple(item.circuit.find_bit(qubit).index for qubit in step.qubits)
            if step.name != "barrier" and not target.instruction_supported(step.name, on):
                return 400, f"{step.name} on {on} is not native"
        self.jobs.append(job)
        return 200, {"id": job["id"], "backend": job["backend"]}

    def _about(self, job):
        held = self.hold_from is not None and job["number"] >= self.hold_from
        if held:
            self.holding.set()
        state = {"status": "Completed"}
        if held or job["polls"] <= self.queued_polls:
            state = {"status": "Queued"}
        elif job["number"] in self.failing and self.overrunning:
            state = {"status": "Cancelled", "reason": "it ran too long", "reason_code": 1305}
        elif job["number"] in self.failing:
            state = {"status": "Failed", "reason": "the fridge warmed up", "reason_code": 9999}
        known = {key: job[key] for key in ("id", "backend", "tags")}
        return known | {"program": {"id": job["program_id"]}, "state": state}

    def _read(self, job, part):
        if not part:
            job["polls"] += 1
            return 200, self._about(job)
        if part == ["metrics"]:
            status = "pending" if self.charge is None else "complete"
            usage = {"status": status, "qpu_charge_time_seconds": self.charge}
            if self.charge and self.units_a_second:
                usage["value"] = self.charge * self.units_a_second
            return 200, {"usage": usage}
        if "result" not in job:
            job["result"] = _execute(job["program"], seed=100_003 * (job["number"] + 1))
        return 200, job["result"]


def _execute(program, seed):
    if samplex := getattr(program.items[0], "samplex", None):
        samplex.finalize()
    options = SimulatorOptions(seed_simulator=seed)
    items = run_quantum_program(AerSimulator(max_parallel_threads=1), program, options)
    tensors = [{k: CompressedTensorModel.from_numpy(v) for k, v in i.items()} for i in items]
    return schema.QuantumProgramResultModel(
        data=[{"results": results, "metadata": {}} for results in tensors],
        metadata={"chunk_timing": []},
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    ).model_dump(mode="json")


def _credentials():
    now = int(time.time())
    parts = {"alg": "HS256"}, {"iat": now, "exp": now + 3600}, "unsigned"
    encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in parts)
    return {"access_token": ".".join(part.rstrip("=") for part in encoded)}


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        url = urlsplit(self.path)
        path = url.path.removeprefix("/experimental")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        route = f"{self.command} {re.sub(r'job-[0-9]+', 'ID', path)}"
        self.server.requests.append(route)
        waiting = self.server.faults[route]
        fault = waiting.pop(0) if waiting else None
        if fault is None or isinstance(fault, tuple):
            try:
                status, reply = self.server.answer(self.command, path, parse_qs(url.query), body)
            except Exception as error:  # with no reply, the client would retry for minutes
                status, reply = 418, f"the stand-in failed: {error!r}"
            fault = fault and fault[0]
        if fault == "stall":
            self.server.closing.wait(60)
        if fault in ("drop", "stall"):
            return
        if fault:
            status, reply = fault, f"fault for {TOKEN} with {self.headers['Authorization']}"
        content = json.dumps(reply if status < 400 else {"errorMessage": reply}).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PATCH = respond

    def log_message(self, *arguments):
        pass
