title: gr-stbc
version: 0.4.0
brief: Space-time codes for GNU Radio
tags:
  - MIMO
  - space-time codes
  - fading
author:
  - The gr-stbc authors
copyright_owner:
  - The gr-stbc authors
license: GPL-3.0-or-later
gr_supported_version:
  - v3.10
description: |-
  Space-time encoders and decoders, a MIMO channel and a burst link, with the DSP in C on
  VOLK and vector kernels.
