"""A command as it was typed: from its flags to a scenario, and from its result to the folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railcore.cli.flags import Flag
from railcore.cli.output import print_result
from railcore.cli.process import inputs_are_read

if TYPE_CHECKING:
    from railcore.report.result import Result
    from railcore.workflow.scenario import Scenario


@dataclass(frozen=True)
class Invocation:
    command: str
    flags: list[Flag]
    values: Mapping[str, Any]

    def __getitem__(self, flag: str) -> Any:
        value = self.values[flag]
        if isinstance(value, list) and flag == "routes":
            value = ",".join(value)
        return None if value == [] else value

    @property
    def progress(self) -> bool:
        return not self["quiet"]

    def scenario(self, estimating: bool = True) -> "Scenario":
        """Reads the inputs, and checks that --out can take the result."""
        from railcore.workflow.scenario import open_scenario

        given = {key: self[flag.name] for flag in self.flags for key in flag.keys}
        if self["demand"] is not None and self["example"]:
            given["demand.synthetic"] = False
        scenario = open_scenario(self["scenario"], self["example"], given)
        self.require_room(scenario)
        inputs_are_read()
        return scenario._estimated() if estimating else scenario

    def require_room(self, scenario: "Scenario", *other_inputs: Path) -> None:
        from railcore.io.result_folder import result_target
        from railcore.workflow.outputs import result_files

        target = result_target(self["out"], {*scenario._files_read(), *other_inputs})
        target.require_room(result_files(self.command, scenario, report=not self["no_report"]))

    def finish(self, result: "Result", figures: Mapping[str, str]) -> None:
        result.save(self["out"], report=not self["no_report"])
        if not self["quiet"]:
            print_result(result, figures, self["out"], report=not self["no_report"])
