"""Controller files whose matrices are in files beside them."""

import numpy as np
import pytest
from conftest import AMPLE, fbrs_command
from scipy.io import savemat

import fbrs

A = np.array([[0.9, 0.1], [0, 1 / 3]])
B = np.array([[0], [0.7]])
REST = '\ntime = "discrete"\n[mpc]\nhorizon = 5\noutput_weight = [1, 1]\ninput_weight = [0.1]\n'


def write(path, matrices):
    path.write_text(f"period = 0.1\n[model]\n{matrices}{REST}")
    return path


def first_input(loop):
    with loop:
        return loop.step([1, -1], reference=[0, 0]).input


def test_a_client_sends_the_numbers_of_a_matrix_file(tmp_path, url):
    savemat(tmp_path / "plant.mat", {"A": A, "B": B})
    referring = write(tmp_path / "referring.toml", 'file = "plant.mat"')
    written = write(tmp_path / "written.toml", f"A = {A.tolist()}\nB = {B.tolist()}")
    expected = first_input(fbrs.Loop.local(written))
    assert expected != 0
    assert first_input(fbrs.Loop.local(referring)) == expected
    assert first_input(fbrs.Loop(str(referring), url, budget=AMPLE)) == pytest.approx(expected)
    assert "referring" in fbrs_command("check", referring)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(fbrs.InvalidError, match=r"line 3: model\.file: plant\.mat: cannot be read"):
        fbrs.Loop.local(write(tmp_path / "referring.toml", 'file = "plant.mat"'))
    with pytest.raises(FileNotFoundError):
        fbrs.Loop.local(tmp_path / "absent.toml")
