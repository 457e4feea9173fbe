/* What the simulator needs of a channel beyond its public interface. */
#pragma once

#include <stbc/channel.h>

/* Makes the fading of the next n_symbols independent of the trial before, which was as
 * long. */
void stbc_channel_next_trial(stbc_channel* channel, size_t n_symbols);
