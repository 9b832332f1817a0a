# Pins the loops, raises their priority and locks the service in RAM:
#   FBRS_CORES=2,3 docker compose -f compose.yaml -f compose.realtime.yaml up
services:
  fbrs:
    environment:
      FBRS_CORES: ${FBRS_CORES:-1}
      FBRS_PRIORITY: "50"
      FBRS_LOCK_MEMORY: "true"
    # Limits and not capabilities, which a container's unprivileged user does not receive.
    ulimits:
      rtprio: 50
      memlock: -1
