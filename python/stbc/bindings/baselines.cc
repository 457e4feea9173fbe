// The scalar loops that `stbc bench` compares with.
#include "baselines.h"
#include "bindings.h"

namespace gr::stbc {

void bind_baselines(py::module& m)
{
    m.def("_baseline_dustm",
          [](const array<stbc_cf>& diagonals, const array<stbc_cf>& x) {
              const auto size = static_cast<int>(diagonals.shape(0)),
                         n_tx = static_cast<int>(diagonals.shape(1));
              array<int32_t> symbols(x.size() / n_tx - 1);
              stbc_baseline_dustm(diagonals.data(),
                                  size,
                                  n_tx,
                                  x.data(),
                                  symbols.size(),
                                  symbols.mutable_data());
              return symbols;
          });
}

} // namespace gr::stbc
