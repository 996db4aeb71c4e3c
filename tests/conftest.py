import pytest

from headless import register_package

register_package()
pytest.register_assert_rewrite("support")
