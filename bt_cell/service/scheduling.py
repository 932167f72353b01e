"""Asks the operating system to run the control loop on time, and says what it has got."""

import os
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from bt_cell.core.config import ServiceConfig


def claim(config: ServiceConfig) -> tuple[str, bool]:
    """Apply to the calling thread. Return what it has in words, and whether that is all that was asked."""
    priority, has_priority = _prioritise(config.priority)
    if config.cpu is None and not (has_priority and config.priority):
        return priority, has_priority  # pinned at a normal priority, it could not flee from a busy CPU
    cpu, is_pinned = _pin(config.cpu)
    return f"{priority}; {cpu}", has_priority and is_pinned


def _prioritise(priority: int) -> tuple[str, bool]:
    if not priority:
        return "normal priority, as 'service.priority' is 0", True
    if not hasattr(os, "sched_setscheduler"):
        return "normal priority: this system has no real-time scheduling", False
    policy = os.SCHED_FIFO | getattr(os, "SCHED_RESET_ON_FORK", 0)  # the planning worker must not inherit it
    try:
        os.sched_setscheduler(0, policy, os.sched_param(priority))
    except OSError:
        advice = f"add 'YOUR_USER - rtprio {priority}' to /etc/security/limits.conf and log in again"
        return f"normal priority: real-time priority is not permitted. To permit it, {advice}", False
    # ZeroMQ's threads carry its messages, and Python's hold its lock, so none may wait behind other programs.
    ours = {thread.native_id for thread in threading.enumerate()}
    for thread in psutil.Process().threads():
        if thread.id != threading.get_native_id():
            # ZeroMQ aborts the process if a thread that is still starting finds the flag in its policy.
            its_policy = policy if thread.id in ours else os.SCHED_FIFO
            with suppress(OSError):
                os.sched_setscheduler(thread.id, its_policy, os.sched_param(max(priority - 1, 1)))
    return f"real-time priority {priority}", True


def _pin(cpu: int | None) -> tuple[str, bool]:
    if not hasattr(os, "sched_setaffinity"):
        return "not pinned: this system cannot pin a thread to a CPU", False
    if cpu is None:
        cpu = _isolated_cpu() or max(os.sched_getaffinity(0))
    try:
        os.sched_setaffinity(0, {cpu})
    except (OSError, OverflowError):
        return f"not pinned: CPU {cpu} is not there, or not permitted", False
    return f"pinned to CPU {cpu}", True


def _isolated_cpu() -> int | None:
    with suppress(OSError, ValueError):
        return int(Path("/sys/devices/system/cpu/isolated").read_text().replace("-", ",").split(",")[-1])
    return None
