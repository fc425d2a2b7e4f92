"""Where results go: standard output, files that are written whole or not at all, PDFs and pictures."""

from __future__ import annotations

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from hawkes_sym.errors import HawkesError, import_extra
from hawkes_sym.files.encodings import files_read


def require_free(*destinations: str | None) -> None:
    """Refuse to write over a file that this command has read, or to write two results to one file."""
    paths = [Path(destination) for destination in destinations if destination is not None]
    for path in paths:
        if path.is_file() and any(path.samefile(other) for other in files_read() if other.exists()):
            raise HawkesError(
                f"the result would overwrite {path}, which this command reads; give -o and --plot other paths"
            )
    if len({path.resolve() for path in paths}) < len(paths):
        raise HawkesError(f"-o and --plot are both {paths[0]}; give them different paths")


def write(chunks: Iterable[str | bytes], destination: str | None) -> None:
    if destination in (None, "-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"):
        for chunk in chunks:
            if isinstance(chunk, bytes):
                sys.stdout.buffer.write(chunk)
            else:
                encoding = sys.stdout.encoding or "utf-8"
                sys.stdout.write(chunk.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
        return
    assert destination is not None
    data = (chunk if isinstance(chunk, bytes) else chunk.encode() for chunk in chunks)
    try:
        _replace(Path(destination), data)
    except OSError as error:
        raise HawkesError(f"cannot write {destination} ({error.strerror}); choose another path") from None


def _replace(path: Path, data: Iterable[bytes]) -> None:
    # A pipe, a device or an open descriptor cannot be replaced.
    if (path.exists() and not path.is_file()) or str(path).startswith(("/dev/stderr", "/dev/fd/", "/proc/self/fd/")):
        with path.open("ab") as stream:
            stream.writelines(data)
        return
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def as_json(value: Any) -> str:
    # JSON has no NaN or infinity, so they become null.
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2) + "\n"


def pdf(document: str, destination: str | None) -> bytes:
    if destination is None and sys.stdout.isatty():
        raise HawkesError("--format pdf needs a file; add -o formula.pdf")
    if shutil.which("pdflatex") is None:
        raise HawkesError("--format pdf needs pdflatex; install TeX Live, or use --format latex")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "formula.tex").write_text(document, encoding="utf-8")
        command = [
            "pdflatex",
            "-no-shell-escape",
            "-halt-on-error",
            "-interaction=nonstopmode",
            "formula.tex",
        ]
        run = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if run.returncode:
            cause = next((line for line in run.stdout.splitlines() if line.startswith("!")), "no reason given")
            raise HawkesError(f"pdflatex failed ({cause}); use --format latex to get the source")
        return Path(folder, "formula.pdf").read_bytes()


def picture(draw: Callable[[], Any], destination: str | None) -> None:
    if destination is None:
        return
    import_extra("matplotlib", "plot").use("agg")
    figure, form, buffer = draw().figure, Path(destination).suffix[1:].lower(), io.BytesIO()
    try:
        if form not in figure.canvas.get_supported_filetypes():
            raise HawkesError(f"--plot {destination} has no known ending; use .png, .pdf or .svg")
        figure.savefig(buffer, format=form, dpi=150)
    finally:
        import_extra("matplotlib.pyplot", "plot").close(figure)
    write([buffer.getvalue()], destination)
