"""A file that is being read, and the units that only its user can supply."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from dtwf_hpc.demography.readers.options import ReadingOptions
from dtwf_hpc.errors import InputError


@dataclass(frozen=True)
class ModelFile:
    """The lines of the file at ``path``, with the user's choices about how to read them."""

    path: Path
    lines: list[str]
    options: ReadingOptions

    def mutation_rate(self, tool: str, *, several: bool = False) -> float:
        """Mutations per site and generation. With ``several`` histories, --deme is needed too."""
        if self.options.mutation_rate is None:
            cause = f"{tool} scales times and sizes by the mutation rate, which the file lacks."
            meaning = "U mutations per site and generation"
            raise self.needs_converting(cause, "--mutation-rate U", meaning, several=several)
        return self.options.mutation_rate

    def needs_converting(
        self, cause: str, flags: str, meaning: str, *, several: bool = False
    ) -> InputError:
        """The refusal that ends in the command to run. ``meaning`` explains the ``flags``."""
        path = str(self.path)
        command = ["dtwf-hpc models", shlex.quote(f"./{path}" if path.startswith("-") else path)]
        if self.options.deme is not None:
            command.append(f"--deme {shlex.quote(self.options.deme)}")
        elif several:
            command.append("--deme NAME")
        if self.options.ploidy is not None:
            command.append(f"--ploidy {self.options.ploidy}")
        return InputError(
            f"{cause} Convert it, with {meaning}, and use MODEL.yaml as the model: "
            f"{' '.join(command)} {flags} -o MODEL.yaml"
        )
