"""Self-contained HTML reports."""

from .comparison_page import comparison_report
from .plan_page import plan_report

__all__ = ["comparison_report", "plan_report"]
