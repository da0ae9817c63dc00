import io
import multiprocessing
import os
import time

import numpy as np
import pytest
from PIL import Image

import geodinv as gi
from geodinv.figures.layout import sheet
from geodinv.report import Plot, drawing

TESTS_PROCESS = os.getpid()


def widths(plots):
    with drawing.drawing(plots) as finish:
        images = finish()
    assert not multiprocessing.active_children()
    return [image and round(Image.open(io.BytesIO(image)).width / 18) for image in images]


def blank(tenths, before=lambda: None, inputs=None):
    return Plot("blank", "", lambda: before() or sheet(0.1, tenths / 10), inputs)


@pytest.mark.parametrize("second_core", [False, True])
def test_images_come_in_order(monkeypatch, second_core):
    if not second_core:
        monkeypatch.setattr(drawing, "_can_fork", lambda: False)
    assert widths([blank(tenths) for tenths in range(1, 9)]) == list(range(1, 9))


@pytest.mark.skipif(not drawing._can_fork(), reason="figures are drawn on one core here")
@pytest.mark.parametrize("mishap", [lambda: os._exit(1), lambda: time.sleep(600)], ids=["dies", "hangs"])
def test_a_helper_that_fails_loses_nothing(monkeypatch, mishap):
    monkeypatch.setattr(drawing, "_PATIENCE_S", 0.05)
    struck = multiprocessing.Event()

    def before():
        if os.getpid() != TESTS_PROCESS:
            struck.set()
            mishap()
        assert struck.wait(60)

    assert widths([blank(tenths, before) for tenths in (1, 2, 3)]) == [1, 2, 3]


def test_a_figure_that_fails_is_a_warning():
    with pytest.warns(gi.GeodinvWarning, match=r"blank could not be drawn \(ZeroDivisionError"):
        assert widths([blank(1), blank(2, lambda: 1 / 0), blank(3)]) == [1, None, 3]


def test_a_figure_is_kept_until_its_inputs_change():
    assert widths([blank(1, inputs=np.arange(3))]) == [1]
    assert widths([blank(2, inputs=np.arange(3))]) == [1]
    assert widths([blank(3, inputs=np.arange(4))]) == [3]
    assert widths([blank(4, inputs=object())]) == [4]
