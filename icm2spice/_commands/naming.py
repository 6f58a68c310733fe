"""--name: a family's one model under a name of the user's."""

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._formats.family import Family
from icm2spice._netlist.names import subcircuit_names
from icm2spice._support.wording import counted, listed


def renamed(family: Family, name: str | None, reporter: Reporter) -> Family:
    if name is None or not family.models:
        return family
    model, *others = family.models
    if others:
        message = f"--name names one subcircuit, but the file gives {counted(len(family.models), 'model')}"
        choices = listed(quoted(own.name) for own in family.models)
        hint = f"choose one with {'--subckt' if model.drop_in else '--model'}: {choices}"
        reporter.fail(Code.OPTION, others[0].where, message, hint)
    # A drop-in's name is written as it stands, so it is made fit for a netlist here.
    title = subcircuit_names([name])[name] if model.drop_in else name
    remarks = (f"the source calls this model {quoted(model.name)}", *model.remarks)
    return family._replace(models=(model._replace(name=title, remarks=remarks),), model_names=(title,))
