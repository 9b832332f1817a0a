/* So that the binding need not repeat the loop's fields. */
#include "fbrs_udp.h"

const size_t fbrs_udp_loop_size = sizeof(fbrs_udp_loop);
