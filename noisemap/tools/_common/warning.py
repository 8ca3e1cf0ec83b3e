"""How functions that return a plain table pass on their doubts."""

import warnings

from noisemap.findings import Findings


def warn_of(findings: Findings) -> None:
    for finding in findings:
        if finding.kind == "warning":
            warnings.warn(finding.message, stacklevel=3)
