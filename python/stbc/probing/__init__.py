# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates on the air: the probe's plan, the bursts that were heard, and what they show."""
