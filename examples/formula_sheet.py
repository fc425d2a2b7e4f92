"""A formula sheet as a PDF (this needs pdflatex), and one of its formulas as a C function."""

import subprocess
from pathlib import Path

import hawkes_sym as hs

model = hs.Hawkes.symbolic()
sections = {
    "Densities": hs.cumulant_density,
    "Counts": hs.count_cumulant,
    "Integrated cumulants": hs.integrated_cumulant,
    "Spectra": hs.polyspectrum,
}
lines = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\begin{document}"]
lines.append(r"One type, with baseline $\mu$ and kernel $\alpha e^{-\beta t}$.")
for title, quantity in sections.items():
    lines += [rf"\section*{{{title}}}", *(quantity(model, order).latex() for order in (2, 3))]
Path("sheet.tex").write_text("\n".join([*lines, r"\end{document}"]))
subprocess.run(["pdflatex", "-interaction=nonstopmode", "sheet.tex"], check=True, stdout=subprocess.DEVNULL)

Path("third_cumulant.c").write_text(hs.count_cumulant(model, 3).code("c", "third_cumulant"))
print("wrote sheet.pdf and third_cumulant.c")
