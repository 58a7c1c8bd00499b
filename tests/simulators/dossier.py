"""The synthetic inputs of the example `dossier`. `python -m tests.simulators.dossier` writes them again.

Each lot has one set of true values, which every method measures with its own noise. One lot is deamidated at N387.
"""

import dataclasses
import gzip
import re
import shutil

import numpy as np
import pandas as pd

from qckit.science.isotopes import PROTON_DA
from qckit.science.peptides.masses import peptide_mass_da
from tests.simulators import glycans, hcp, infrared, nmr, traces
from tests.support import ROOT

EXAMPLES = ROOT / "examples"
SEQUENCES = EXAMPLES / "peptide-map/nistmab.fasta"
REFERENCE = [f"25R{number:03}" for number in range(1, 13)]
TEST = [f"26T{number:03}" for number in range(1, 7)]
SIDE_BY_SIDE = [*REFERENCE[-3:], *TEST]
"""The lots of the costlier methods."""
STANDARD = "RS-1"
CHARACTERISED, PLANTED, PLANTED_PERCENT = "26T001", "26T004", 7.8

# Oxford name: composition, percent, minutes by fluorescence.
GLYCANS = {
    "FA2": ("H3N4F1", 47, 15.2),
    "M5": ("H5N2", 3, 16.4),
    "FA2[6]G1": ("H4N4F1", 24, 17.9),
    "FA2[3]G1": ("H4N4F1", 9, 18.3),
    "FA2G2": ("H5N4F1", 8, 20.6),
    "FA2G2Sg1": ("H5N4F1G1", 4, 23.9),
    "FA2G2Ga2": ("H7N4F1", 5, 24.8),
}
# Site: its peptide up to the site, the change in Da, percent.
SITES = {
    "Q1": ("Q", -17.026549, 99.1),
    "M101": ("DM", 15.994915, 0.7),
    "N104": ("DMIFN", 0.984016, 0.3),
    "M255": ("DTLM", 15.994915, 2.6),
    "N318": ("VVSVLTVLHQDWLN", 0.984016, 0.5),
    "N387": ("GFYPSDIAVEWESN", 0.984016, 2.0),
    "N392": ("GFYPSDIAVEWESNGQPEN", 0.984016, 0.9),
    "M431": ("WQQGNVFSCSVM", 15.994915, 1.2),
    "K450": ("SLSLSPGK", -128.094963, 87.0),
}
# Mean and standard deviation between lots.
ASSAYS = {
    "pH": (6.0, 0.04),
    "Protein (mg/mL)": (50.0, 0.6),
    "Potency (%)": (100.0, 3.5),
    "HMW (%)": (0.8, 0.07),
    "Purity (%)": (98.2, 0.2),
    "Acidic variants (%)": (21.0, 0.9),
}


def true_values(random):
    """A row a lot. Percentages vary by a twentieth of their distance from 0 or 100, and less in the test lots."""
    lots = REFERENCE + TEST
    percents = {name: row[1] for name, row in GLYCANS.items()} | {name: row[2] for name, row in SITES.items()}
    spread = ASSAYS | {name: (mean, min(mean, 100 - mean) / 20) for name, mean in percents.items()}
    scale = np.where(np.isin(lots, TEST), 0.6, 1)
    truth = pd.DataFrame({name: random.normal(mean, sd * scale) for name, (mean, sd) in spread.items()}, index=lots)
    truth[[*GLYCANS]] = truth[[*GLYCANS]].div(truth[[*GLYCANS]].sum(axis=1), axis=0) * 100
    truth["excess"] = 0.0
    truth.loc[PLANTED, "excess"] = PLANTED_PERCENT - truth.N387[PLANTED]
    truth["N387"] += truth.excess
    # A molecule turns acidic if either of its heavy chains is deamidated.
    truth["Acidic variants (%)"] += (100 - truth["Acidic variants (%)"]) * (1 - (1 - truth.excess / 100) ** 2)
    return truth


def assays(truth, random):
    table = truth[[*ASSAYS]].round(2).round({"Protein (mg/mL)": 1, "Potency (%)": 1, "Acidic variants (%)": 1})
    table.insert(0, "Date", pd.date_range("2023-01-16", periods=len(table), freq="31D"))
    table.insert(1, "Appearance", "clear, colourless")
    table.insert(2, "Clarity", "< Ref. II")
    table.insert(3, "Colour", "< BY7")
    table["Endotoxin (EU/mg)"] = "<0.05"
    rows = [row for lot in (*TEST, *REFERENCE[-3:]) for row in in_storage(lot, table.loc[lot], random)]
    table.insert(table.columns.get_loc("HMW (%)") + 1, "LMW (%)", random.normal(0.4, 0.04, len(table)).round(2))
    table.loc[STANDARD, ["Date", "Potency (%)", "HMW (%)", "LMW (%)"]] = [table["Date"].max(), 101.3, 0.82, 0.41]
    yield "assays.csv", table.reset_index(names="Lot")
    yield "stability.csv", pd.DataFrame(rows, columns=["Lot", "Condition", "Month", "HMW (%)", "Purity (%)"])


def in_storage(lot, start, random):
    for month in (0, 3, 6, 9, 12):
        aggregates = start["HMW (%)"] + 0.02 * month + random.normal(0, 0.02) * bool(month)
        purity = start["Purity (%)"] - 0.04 * month + random.normal(0, 0.06) * bool(month)
        yield lot, "5 °C", month, round(aggregates, 2), round(purity, 2)


def tryptic_peptides():
    chains = ["".join(entry.splitlines()[1:]) for entry in SEQUENCES.read_text().split(">")[1:]]
    return [peptide for chain in chains for peptide in re.split(r"(?<=[KR])(?!P)", chain) if len(peptide) > 4]


def peptide_map(truth, random):
    response, rows = {peptide: 2e8 * random.lognormal(0, 0.7) for peptide in tryptic_peptides()}, []
    for lot, own in truth.iterrows():
        for injection in (1, 2):
            for peptide, area in response.items():
                forms = {
                    f"{start}[{change:+f}]{peptide.removeprefix(start)}": own[site]
                    for site, (start, change, _) in SITES.items()
                    if peptide.startswith(start) and (site != "Q1" or peptide == "QVTLR")
                }
                for form, percent in ({peptide: 100 - sum(forms.values())} | forms).items():
                    measured = round(area * percent / 100 * random.normal(1, 0.02), -3)
                    rows.append((lot, injection, form.replace("C", "C[+57.021464]"), int(measured)))
    columns = ["Lot", "Replicate Name", "Peptide Modified Sequence", "Total Area"]
    yield "peptide-areas.csv.gz", pd.DataFrame(rows, columns=columns)


def fingerprints(_, random):
    masses = [
        peptide_mass_da(own) + 57.021464 * own.count("C") + PROTON_DA - 17.026549 * (own == "QVTLR")
        for own in tryptic_peptides()
        if own not in ("EEQYNSTYR", "SLSLSPGK")  # one is glycosylated, the other clipped
    ]
    heights = {mz: 4000 * random.lognormal(0, 0.8) for mz in [*masses, 842.5094, 2211.1040] if 700 < mz < 4000}
    rows = []
    for lot in SIDE_BY_SIDE:
        for spot in range(1, 6):
            drift = random.normal(0, 8)
            noise = dict(zip(random.uniform(700, 3000, 6), random.uniform(100, 300, 6), strict=True))
            for mz, height in sorted((heights | noise).items()):
                measured = round(mz * (1 + random.normal(drift, 4) / 1e6), 3)
                rows.append((lot, spot, measured, round(height * random.lognormal(0, 0.2))))
    yield "maldi-peaks.csv.gz", pd.DataFrame(rows, columns=["lot", "replicate", "mz", "intensity"])


def glycan_runs(truth, random):
    windows = [(name, minutes, 0.15) for name, (_, _, minutes) in GLYCANS.items()]
    yield "glycans/windows.csv", pd.DataFrame(windows, columns=["glycan", "time_min", "half_width_min"])
    files = [f"{lot}.csv.gz" for lot in truth.index]
    yield "glycans/samples.csv", pd.DataFrame({"file": files, "lot": truth.index})
    for lot, own in truth.iterrows():
        peaks = [(minutes, own[name]) for name, minutes, _ in windows]
        keys = {"shift": random.normal(0, 0.05), "seed": random, "noise": 0.0005, "end": 30, "step": 0.02}
        yield f"glycans/{lot}.csv.gz", glycans.fluorescence_trace(peaks, **keys)

    own = truth.loc[CHARACTERISED]
    ions = glycans.COMMON_IONS | glycans.y_ions("RapiFluor-MS", "N1", "N1F1", "N2F1", "H3N2F1")
    fragments = {"FA2G2Sg1": ions | glycans.NEUGC_IONS, "FA2G2Ga2": ions | {528.1923: 95}}
    species = [
        glycans.Species(composition, own[name], 9.6 + 0.5 * place, fragments.get(name))
        for place, (name, (composition, _, _)) in enumerate(GLYCANS.items())
    ]
    run = glycans.lc_ms_run(species, label="RapiFluor-MS", span=(9.0, 13.2), step=0.03, seed=random)
    yield f"glycans/{CHARACTERISED}.mzML.gz", run


def nmr_fractions(truth, random):
    """40 nmol of glycans. Man5 elutes before the fractions that are collected."""
    arms = {
        "FA2": ("GlcNAc", "GlcNAc"),
        "FA2[6]G1": ("GlcNAc", "Gal"),
        "FA2[3]G1": ("Gal", "GlcNAc"),
        "FA2G2": ("Gal", "Gal"),
        "FA2G2Sg1": ("NeuGc", "Gal"),
        "FA2G2Ga2": ("aGal", "aGal"),
    }
    mixture = [
        nmr.Glycan(GLYCANS[name][0], *ends, 0.4 * truth[name][CHARACTERISED], 650 + 28 * place)
        for place, (name, ends) in enumerate(arms.items())
    ]
    tables = nmr.simulate(mixture, seed=random, fractions=20, broadening_s=3, noise=1)
    yield "nmr/spectra.csv.gz", tables["nmr.csv"]
    yield "nmr/eic.csv", tables["eic.csv"]
    yield "nmr/fractions.csv", tables["fractions.csv"]


def infrared_spectra(truth, random):
    x, steps, ramps = infrared.X, np.arange(40, 93, 4), []
    for lot in SIDE_BY_SIDE:
        spectra = infrared.ramp(steps, random.normal(68, 0.2), noise=2e-5, seed=random).round(6)
        ramps += [(lot, step, *spectrum) for step, spectrum in zip(steps, spectra, strict=True)]
    yield "infrared/ramps.csv.gz", pd.DataFrame(ramps, columns=["lot", "temperature_C", *(f"{own:g}" for own in x)])

    # Heat stress adds about 0.2 Asn and 0.1 Gln to every lot, whatever it began with.
    structures = [("beta-turn", 1696, 0.5), ("beta-turn", 1681, 0.3), ("hinge loop", 1663, 0.2)]
    extents, sheet = [], []
    for lot in TEST:
        added = {"N": random.normal(0.2, 0.02), "Q": random.normal(0.1, 0.01)}
        extents += [
            (lot, residue, structure, band, round(share * amount, 2), 0.01)
            for residue, amount in added.items()
            for structure, band, share in structures
        ]
        start = 2 * truth.loc[lot, [site for site in SITES if site[0] == "N"]].sum() / 100
        for role, amounts in (("control", (start, 0)), ("stressed", (start + added["N"], added["Q"]))):
            scans = infrared.antibody(x, *amounts) + random.normal(0, 3e-6, (2, len(x)))
            yield f"infrared/{lot}-{role}.csv", infrared.in_columns(x, ["scan 1", "scan 2"], scans).round(7)
            sheet.append((f"{lot}-{role}.csv", lot, role, 25.0, 100, 7))
    columns = ["file", "lot", "role", "temperature", "concentration", "path_length"]
    yield "infrared/samples.csv", pd.DataFrame(sheet, columns=columns)
    columns = ["lot", "residue", "structure", "band", "extent", "error"]
    yield "infrared/extents.csv", pd.DataFrame(extents, columns=columns)


def host_cell_proteins(_, random):
    """Ten proteins, which every lot has, in triplicate after depletion of the antibody."""
    names = [f"SYN{n:03} {'Clusterin GN=CLU' if n == 4 else f'Synthetic protein {n}'}" for n in range(1, 11)]
    hosts = {name: hcp.random_peptides(random, 30) for name in names}
    spike = {"SPIKE Synthetic spiked protein": hcp.random_peptides(random, 28)}
    yield "hcp/host.fasta", hcp.fasta(hosts)
    yield "hcp/standard.fasta", hcp.fasta(spike)
    response = {name: {own: random.lognormal(0, 0.3) for own in seen[:4]} for name, seen in (hosts | spike).items()}
    left_of_product = [own for own in tryptic_peptides() if 8 < len(own) < 20 and "C" not in own][:5]
    rows, sheet = [], []
    for lot in SIDE_BY_SIDE:
        fmol = [*np.geomspace(250, 8, len(hosts)) * random.lognormal(0, 0.2, len(hosts)), 250]
        for replicate in (1, 2, 3):
            sheet.append((run := f"{lot}-{replicate}", lot, "flow-through", replicate, 2.0))
            for amount, peptides in zip(fmol, response.values(), strict=True):
                areas = {own: 1e5 * amount * factor * random.lognormal(0, 0.1) for own, factor in peptides.items()}
                rows += [(run, own, 2, int(round(area, -3))) for own, area in areas.items() if area > 9e5]
            rows += [(run, own, 2, 10**8) for own in left_of_product]
    yield "hcp/peptides.csv.gz", pd.DataFrame(rows, columns=["run", "peptide", "charge", "area"])
    yield "hcp/samples.csv", pd.DataFrame(sheet, columns=["run", "lot", "fraction", "replicate", "product_mg"])


def size_exclusion(truth, random):
    method = dataclasses.replace(traces.SEC, points=451)
    aggregates, monomer, fragments = method.peaks
    runs = {}
    for lot in SIDE_BY_SIDE:
        peaks = [(*aggregates[:2], truth["HMW (%)"][lot]), monomer, (*fragments[:2], 0.4)]
        runs[lot] = traces.trace(random, method, peaks)
    yield "size-exclusion.csv.gz", traces.table(method, runs).round(dict.fromkeys(runs, 3))


def write_inputs(folder, seed=1):
    truth = true_values(np.random.default_rng(seed))
    methods = (assays, peptide_map, fingerprints, glycan_runs, nmr_fractions, infrared_spectra, host_cell_proteins)
    for number, method in enumerate((*methods, size_exclusion)):
        for name, content in method(truth, np.random.default_rng([seed, number + 1])):
            text = content.to_csv(index=False, lineterminator="\n") if isinstance(content, pd.DataFrame) else content
            data, path = text.encode() if isinstance(text, str) else text, folder / "synthetic" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
    shutil.copyfile(SEQUENCES, folder / "nistmab.fasta")
    shutil.copyfile(EXAMPLES / "rituximab-stability/rituximab.fasta", folder / "rituximab.fasta")


if __name__ == "__main__":
    write_inputs(EXAMPLES / "dossier")
