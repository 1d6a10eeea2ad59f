"""An OTLP collector that prints its URL, and then a line for each span and log record."""

from http.server import BaseHTTPRequestHandler, HTTPServer

from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import (
    ExportLogsServiceRequest,
)
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
)


def show(group, scope, text):
    attributes = {pair.key: pair.value.string_value for pair in group.resource.attributes}
    print(attributes["amber.component.moniker"], scope.scope.name, text, flush=True)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.path == "/v1/traces":
            for group in ExportTraceServiceRequest.FromString(body).resource_spans:
                for scope in group.scope_spans:
                    for span in scope.spans:
                        show(group, scope, span.name)
        else:
            for group in ExportLogsServiceRequest.FromString(body).resource_logs:
                for scope in group.scope_logs:
                    for record in scope.log_records:
                        show(group, scope, record.body.string_value)
        self.send_response_only(200)
        self.end_headers()


server = HTTPServer(("127.0.0.1", 0), Handler)
print(f"at http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
