#include "model/blocks.h"

#include <algorithm>

namespace stochsim {

void apply_in_blocks(const RowTask& task, std::size_t block_size, StreamKey key, Team& team) {
  RowCopies functions(task.function, team);
  team.for_each((task.count + block_size - 1) / block_size, [&](std::size_t b, std::size_t worker) {
    const std::size_t first = b * block_size;
    const std::size_t count = std::min(block_size, task.count - first);
    team.begin(b);
    Stream stream(key.child(b));
    functions[worker].apply(task.in.from(first), task.out.from(first), count, stream);
    team.advance(count);
  });
}

}  // namespace stochsim
