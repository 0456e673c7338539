"""`fishpower doctor`."""

from .. import __version__
from ..resources import resource
from .terminal import Arguments, Commands, add_command


def register(commands: Commands) -> None:
    doctor = add_command(
        commands, "doctor", _doctor, "check that R and the packages for the R check are installed"
    )
    doctor.add_argument(
        "--r-code", action="store_true", help="print only the folder that holds the R code"
    )


def _doctor(arguments: Arguments) -> None:
    if arguments.r_code:
        print(resource("r_reference"))
        return
    from ..rbridge.doctor import examine

    print(f"fishpower-bridge {__version__}")
    print("\n".join(examine()))
