# SPDX-License-Identifier: GPL-3.0-or-later
"""What tools/generate.py writes from the tables of settings."""
