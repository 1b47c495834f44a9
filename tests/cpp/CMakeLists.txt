# Builds the core without R, for its Catch2 tests. R only says where Eigen and Boost are.
cmake_minimum_required(VERSION 3.16)
project(stochsim_core CXX)

option(STOCHSIM_STRICT "Make warnings errors, and compile the bindings and tools too" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
get_filename_component(root "${CMAKE_CURRENT_SOURCE_DIR}/../.." ABSOLUTE)
add_compile_options(-Wall -Wextra $<$<BOOL:${STOCHSIM_STRICT}>:-Werror>)
add_compile_definitions(EIGEN_PERMANENTLY_DISABLE_STUPID_WARNINGS)

function(ask_r variable expression)
  execute_process(COMMAND Rscript -e "cat(${expression}, sep = ';')" OUTPUT_VARIABLE answer)
  set(${variable} ${answer} PARENT_SCOPE)
endfunction()
ask_r(headers "file.path(find.package(c('BH', 'RcppEigen')), 'include')")

find_package(Catch2 2.13 REQUIRED)
find_package(Threads REQUIRED)

file(GLOB core_sources CONFIGURE_DEPENDS "${root}/src/*/*.cpp")
add_library(core STATIC ${core_sources})
target_compile_options(core PRIVATE -O2)
target_include_directories(core PUBLIC "${root}/src")
target_include_directories(core SYSTEM PUBLIC ${headers})
target_link_libraries(core PUBLIC Threads::Threads)

file(GLOB test_sources CONFIGURE_DEPENDS "*.cpp")
add_executable(core_tests ${test_sources})
target_link_libraries(core_tests PRIVATE core Catch2::Catch2)

if(STOCHSIM_STRICT)
  ask_r(r_headers "R.home('include'), file.path(find.package(c('Rcpp', 'RcppParallel')), 'include')")
  file(GLOB other_sources CONFIGURE_DEPENDS "${root}/src/bind_*.cpp" "${root}/tools/*.cpp")
  add_library(bindings OBJECT ${other_sources})
  target_include_directories(bindings PRIVATE "${root}/inst/include")
  target_include_directories(bindings SYSTEM PRIVATE ${r_headers})
  target_link_libraries(bindings PRIVATE core)
endif()
