# Builds OSQP from the fetched QDLDL, and without the printing and clock readings that would slow it.
set(FETCHCONTENT_SOURCE_DIR_QDLDL "${CMAKE_CURRENT_LIST_DIR}/../target/peers/qdldl/c/qdldl" CACHE PATH "")
set(OSQP_ENABLE_PRINTING OFF CACHE BOOL "" FORCE)
set(OSQP_ENABLE_PROFILING OFF CACHE BOOL "" FORCE)
