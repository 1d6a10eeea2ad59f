"""nginx as one process: the server behind a link, and the proxy that a link is compared with."""

import shutil

from bench import Bench

SCRATCH = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
ANSWER = 'location / { return 200 "hello"; }'
PASS_ON = """location / {
    proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection "";
}"""


def command(bench: Bench, port: int, upstream: int | None = None) -> list[str]:
    scratch = " ".join(f"{name}_temp_path /tmp/amber-bench-nginx;" for name in SCRATCH)
    backend = f"""upstream backend {{
        server 127.0.0.1:{upstream}; keepalive 64; keepalive_requests 1000000000;
    }}"""
    config = f"""
        daemon off; master_process off; user root root; pid /tmp/amber-bench-nginx-{port}.pid;
        events {{}}
        http {{
            access_log off; keepalive_requests 1000000000; {scratch}
            {backend if upstream else ""}
            server {{ listen 127.0.0.1:{port}; {PASS_ON if upstream else ANSWER} }}
        }}
    """
    path = bench.write(f"nginx-{port}.conf", config)
    return [str(shutil.which("nginx")), "-e", "stderr", "-c", str(path)]
