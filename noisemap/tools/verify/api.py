"""Run the standards' test cases."""

from pathlib import Path
from typing import Any

from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike


def verify(*cases: PathLike) -> dict[str, dict[str, Any]]:
    """Run test cases of ISO/TR 17534-4 or -3 through the code that maps use.

    Parameters
    ----------
    *cases : path
        Case files, folders of them, or patterns such as "cases/TC*.json".

    Returns
    -------
    dict
        By the case's id: "LA", the eight computed band levels; "paths"; and, where the file has
        published levels, "deviations", "worst_deviation" and "passed".
    """
    from noisemap.tools.verify.cases import load_cases
    from noisemap.tools.verify.checking import check_case

    with reporting(True):
        return {name: check_case(case) for name, case in load_cases(map(Path, cases)).items()}
