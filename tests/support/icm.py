"""Writes ICM text from matrices."""

import numpy as np

KEYWORDS = {"R": "Resistance", "L": "Inductance", "G": "Conductance", "C": "Capacitance"}


def _block(values, layout, bandwidth):
    if layout == "Diagonal":
        return [f"{value:.12e}" for value in values.diagonal()]
    lines = []
    if layout == "Sparse":
        from scipy.sparse import csr_array, triu

        upper = csr_array(triu(csr_array(values)))
        for row in range(upper.shape[0]):
            span = slice(upper.indptr[row], upper.indptr[row + 1])
            lines += [f"[Row] {row + 1}"]
            lines += [f"{c + 1} {v:.12e}" for c, v in zip(upper.indices[span], upper.data[span], strict=True)]
        return lines
    for row in range(len(values)):
        entries = [f"{v:.12e}" for v in values[row, row : row + bandwidth + 1 if layout == "Banded" else None]]
        lines += [f"[Row] {row + 1}", *(" ".join(entries[k : k + 5]) for k in range(0, len(entries), 5))]
    return lines


def section(name, distributed=False, layout="Full", bandwidth=1, **matrices):
    """Each of R, L, G and C is a matrix, a number, or a dict from frequency to either."""
    lines = [f"[Begin ICM Section] {name}", f"[Derivation Method] {'Distributed' if distributed else 'Lumped'}"]
    for letter, given in matrices.items():
        lines += [f"[{KEYWORDS[letter]} Matrix] {layout}_matrix", *[f"[Bandwidth] {bandwidth}"] * (layout == "Banded")]
        for frequency, values in given.items() if isinstance(given, dict) else [(None, given)]:
            lines += [] if frequency is None else [f"[Frequency] {frequency:.12e}"]
            lines += _block(values if hasattr(values, "tocsr") else np.atleast_2d(values), layout, bandwidth)
    return "\n".join([*lines, "[End ICM Section]"])


def data_section(name, file_name, assignment):
    """`assignment` maps ports to nodes."""
    table = "".join(f"{port} {node}\n" for port, node in assignment.items())
    head = f"[Begin ICM Section] {name}\n[Derivation Method] Lumped\n[ICM S-parameter]\n"
    return f"{head}File_name {file_name}\nPort_assignment\n{table}[End ICM Section]"


def pin_map(name, pins, order="Unordered", shape=None):
    """`pins` is a count, or a list of lines."""
    pins = [f"{k} SIG{k}" for k in range(1, pins + 1)] if isinstance(pins, int) else pins
    size = [f"Num_of_rows = {shape[0]}", f"Num_of_columns = {shape[1]}"] if shape else []
    return "\n".join([f"[ICM Pin Map] {name}", f"Pin_order {order}", *size, "Pin_list", *pins])


def node_map(name, nodes):
    return "\n".join([f"[ICM Node Map] {name}", *(f"{k} {node} SIG{k}" for k, node in enumerate(nodes, 1))])


def model(path, name="dut", kind="MLM", extra=""):
    """`path` has its lines separated by semicolons or line feeds."""
    keyword = "Nodal" if "Model_nodemap" in path else "Tree"
    lines = [line.strip() for line in path.replace(";", "\n").splitlines()]
    head = [f"[Begin ICM Model] {name}", f"ICM_model_type {kind}", f"[{keyword} Path Description]"]
    return "\n".join(filter(None, [*head, *lines, extra, "[End ICM Model]"]))


def document(models, maps, sections, slew="100ps", header=""):
    models = [models] if isinstance(models, str) else models
    lines = [
        "[Begin Header]\n[ICM Ver] 1.1\n[File Name] dut.icm\n[File Rev] 1.0",
        header,
        "[Redistribution] Yes\n[End Header]\n[Begin ICM Family] tests\n[Manufacturer] Example",
        "[ICM Family Description]\nGenerated.\n[ICM Model List]",
        *(f"{text.split()[3]} Mated {slew}" for text in models),
        *models,
        *maps,
        "[End ICM Family]",
        *sections,
        "[End]\n",
    ]
    return "\n".join(filter(None, lines))


def through(pins, scale="Mult=1", slew="100ps", kind="MLM", header="", layout="Full", **matrices):
    """One section between the sides `near` and `far`."""
    return document(
        model(f"Model_pinmap near; Section {scale} body; Model_pinmap far", kind=kind),
        [pin_map("near", pins), pin_map("far", pins)],
        [section("body", scale.startswith("Len"), layout, **matrices)],
        slew,
        header,
    )
