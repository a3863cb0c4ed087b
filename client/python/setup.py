"""Compiles the API's .proto files into pursuit/api.binpb whenever the package is built."""

import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent
PROTO = HERE.parent.parent / "proto"
PROTOC = shutil.which("protoc")


class BuildWithApi(build_py):
    def run(self) -> None:
        compiler = [PROTOC] if PROTOC else [sys.executable, "-m", "grpc_tools.protoc"]
        target = HERE / "pursuit" / "api.binpb"
        flags = [f"-I{PROTO}", "--include_imports", f"--descriptor_set_out={target}"]
        subprocess.run([*compiler, *flags, "pursuit/v1/service.proto"], check=True)
        super().run()


setup(cmdclass={"build_py": BuildWithApi}, setup_requires=[] if PROTOC else ["grpcio-tools"])
