// SPDX-License-Identifier: GPL-3.0-or-later
/* Checks that feed each of the modem's stages alone. They are C, as the stages' headers
 * are. Each returns NULL, or the condition that failed. */
#pragma once

#define REQUIRE(condition)     \
    do {                       \
        if (!(condition))      \
            return #condition; \
    } while (0)

#ifdef __cplusplus
extern "C" {
#endif

const char* check_waveform(const char* waveform);
const char* check_acquirer(void);
const char* check_search(void);
const char* check_scheduler(int threads);
const char* check_budget(void);
const char* check_despreader(void);
const char* check_frame_decoder(const char* waveform);
const char* check_retries(void);
const char* check_header(void);
const char* check_payload(void);

#ifdef __cplusplus
}
#endif
