# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of settings, from which keywords, help, options and descriptors come."""
