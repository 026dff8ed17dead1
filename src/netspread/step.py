"""The command of every rule: python step.py RULE --settings FILE --log FILE ..., which runs steps/RULE.py.

`python step.py RULE --help` lists a script's files. A running study's server takes the job, or else this process does.

It is started as a file and finds the package by its own place, so that the environment of a job needs only the
libraries. It starts hundreds of times, and so imports next to nothing: while there is a server, not even `site`.
"""

import os
import sys


def _ask_server(address: str, words: list[str]) -> int:
    import _socket

    connection = _socket.socket(_socket.AF_UNIX)
    connection.connect(address)
    # Two zero bytes could be an empty word, so the length comes first.
    request = os.fsencode("\0".join(words))
    connection.sendall(b"%d\n%s" % (len(request), request))
    return int(connection.recv(16) or 1)


def _load_package() -> None:
    """This very one, without the libraries that lie beside it."""
    from importlib.util import module_from_spec, spec_from_file_location

    spec = spec_from_file_location("netspread", os.path.join(os.path.dirname(os.path.abspath(__file__)), "__init__.py"))
    assert spec and spec.loader
    sys.modules["netspread"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["netspread"])


def main(words: list[str]) -> int:
    # A server takes only the jobs of its own folder and code, and not those of a study that one of its rules starts.
    address, _, served = os.environ.get("NETSPREAD_SERVER", "").partition("\n")
    if words != ["--serve"] and served == f"{os.getcwd()}\n{os.path.realpath(__file__)}":
        try:
            return _ask_server(address, words)
        except (ConnectionRefusedError, FileNotFoundError):
            pass  # the server is gone
    if sys.flags.no_site:
        import site

        site.main()
    import gc

    # The default searches for cycles every 700 objects, which slows imports and figures.
    gc.set_threshold(100_000)
    _load_package()
    from netspread.study.process import use_one_thread

    use_one_thread()
    if words == ["--serve"]:
        from netspread.study.server import serve_as_started

        serve_as_started()
    from netspread.study.runner import run_alone

    return run_alone(words)


if __name__ == "__main__":
    # Without tearing the interpreter down: a job has closed its files, and its log is written line by line.
    try:
        os._exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        os._exit(130)
