"""Limits on the process's own control group, laid out as Slurm and containers have them."""

import math

import pytest

from railcore import control_groups
from railcore.machine import available_threads
from railcore.memory import free_bytes

VERSION_2 = "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
SLURM = {
    "proc/self/cgroup": "0::/slurm/job_7/step_0\n",
    "proc/self/mountinfo": "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" + VERSION_2,
    "sys/fs/cgroup/slurm/job_7/memory.max": "5000",
    "sys/fs/cgroup/slurm/job_7/memory.stat": "anon 1000\nfile 3000",
    "sys/fs/cgroup/slurm/job_7/cpu.max": "50000 100000",
    "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
    "sys/fs/cgroup/slurm/job_7/step_0/cpu.max": "max 100000",
    "sys/fs/cgroup/slurm/job_8/memory.max": "1",
}
CONTAINER_VERSION_1 = {
    "proc/self/cgroup": "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/x\n",
    "proc/self/mountinfo": "31 24 0:27 /docker/abc /sys/fs/cgroup/memory ro - cgroup x rw,memory\n"
    "32 24 0:28 /docker/abc /sys/fs/cgroup/cpu,cpuacct ro - cgroup x rw,cpu,cpuacct\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000",
    "sys/fs/cgroup/memory/memory.stat": "total_rss 1000",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "50000",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
}


def lay_out(root, monkeypatch, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.setattr(control_groups, "_ROOT", root)


@pytest.mark.parametrize("files", [SLURM, CONTAINER_VERSION_1])
def test_the_nearest_limits_hold(tmp_path, monkeypatch, files):
    lay_out(tmp_path, monkeypatch, files)
    assert (free_bytes(), available_threads()) == (4000, 1)


@pytest.mark.parametrize("files", [{}, {**SLURM, "proc/self/cgroup": "0::/user.slice\n"}])
def test_other_groups_limits_do_not(tmp_path, monkeypatch, files):
    lay_out(tmp_path, monkeypatch, files)
    assert (control_groups.free_memory(), control_groups.cores()) == (math.inf, math.inf)
