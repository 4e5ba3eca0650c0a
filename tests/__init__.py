"""With RAILCORE_TEST_CORE, the tests run on that build of the core, such as a sanitized one."""

import importlib.util
import os
import sys

if path := os.environ.get("RAILCORE_TEST_CORE"):
    assert "railcore._core" not in sys.modules
    spec = importlib.util.spec_from_file_location("railcore._core", path)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
