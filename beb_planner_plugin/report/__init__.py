"""Self-contained HTML reports."""

from .plan_page import plan_report

__all__ = ["plan_report"]
