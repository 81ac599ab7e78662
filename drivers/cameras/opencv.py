"""OpenCV, imported on use."""

from typing import Any

from ...common.on_use import OnUse

cv2: Any = OnUse("cv2", "OpenCV", "calibration")
