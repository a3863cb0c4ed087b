"""Shows what `pursuit` reads in a file."""

import resource
import subprocess

import numpy as np

from programs import PATIENCE, Ended


def assert_read(cli, name, matrix, **flags):
    """Returns the notes on standard error."""
    ended = cli("apply", matrix=name, in_=np.eye(np.shape(matrix)[1]), out="seen.npy", **flags).ok()
    np.testing.assert_array_equal(cli.load("seen.npy").reshape(np.shape(matrix)), matrix)
    return ended.stderr


def assert_refused(cli, name, *words, **flags):
    cli("apply", matrix=name, in_=np.ones(1), out="seen.npy", **flags).refused(*words)


def copy_through(cli, server, source, out="seen.npy", **flags):
    """Any array, of any shape, goes to the server and comes back."""
    name = cli("upload", source, server=server.address).ok().stdout.strip()
    return cli("download", name, out=out, server=server.address, **flags).ok()


def assert_refused_cheaply(cli, name, *words):
    """With 1 GiB of memory and 10 seconds of the processor."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    command = cli.command("apply", matrix=name, in_=np.ones(1), out="seen.npy")
    done = subprocess.run(command, cwd=cli.folder, capture_output=True, text=True,
                          timeout=PATIENCE, preexec_fn=cap)
    Ended(done.returncode, done.stdout, done.stderr).refused(*words)
