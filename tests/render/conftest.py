import re
import subprocess

import pytest


@pytest.fixture
def compile_latex(program, tmp_path):
    def run(source):
        (tmp_path / "page.tex").write_text(source, encoding="ascii")
        command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace").stdout
        assert "Output written" in log, log[-2000:]
        return re.findall(
            r"Overfull \\[hv]box.*|Missing character.*",
            log + (tmp_path / "page.log").read_text(errors="replace"),
        )

    return run
