#include "bindings/bindings.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::bindings {
namespace {

using joint::FactorModel;

FactorModel factors_from_loadings(const Values& loadings) {
  require(rows_and_columns(loadings).first > 0, "there must be a name");
  return FactorModel::from_loadings(loadings.shape[0], loadings.to_vector());
}

FactorModel factors_from_matrix(const Values& matrix, bool repair) {
  const std::size_t names = rows_and_columns(matrix).first;
  require(names > 0 && names * names == matrix.size(), "the matrix must be square");
  return without_gil([&] { return FactorModel::from_matrix(names, matrix, repair); });
}

Array loading_table(const FactorModel& model) {
  return Array({model.names, model.factors}, model.loadings.data());
}

FactorModel with_own_parts(const FactorModel& model) {
  return without_gil([&] { return model.with_own_parts(); });
}

Array correlation_matrix(const FactorModel& model) {
  const std::size_t n = model.names;
  return compute_array({n, n}, [&](std::span<double> out) {
    for (std::size_t i = 0; i < n; ++i) {
      check_interrupt();
      for (std::size_t j = 0; j <= i; ++j)
        out[i * n + j] = out[j * n + i] = model.correlation(i, j);
    }
  });
}

Array sample_rows(const joint::Sampler& sampler, std::uint64_t seed, std::uint64_t first,
                  std::size_t scenarios, int threads) {
  return compute_array({scenarios, sampler.names},
                       [&](auto out) { sample_times(sampler, Seed{seed}, first, out, threads); });
}

}  // namespace

void register_sampling(py::module_ module) {
  module.attr("max_bridge_depth") = joint::max_bridge_depth;

  Class<FactorModel>(module, "FactorModel")
      .def_static("from_loadings", positional<factors_from_loadings>)
      .def_static("from_matrix", positional<factors_from_matrix>)
      .def_readonly("factors", &FactorModel::factors)
      .def_readonly("largest_repair", &FactorModel::largest_repair)
      .def("loadings", positional<loading_table>)
      .def("with_own_parts", positional<with_own_parts>)
      .def("default_depth", positional<joint::default_bridge_depth>)
      .def("matrix", positional<correlation_matrix>);

  Class<joint::Sampler>(module, "Sampler").def("times", positional<sample_rows>);
}

}  // namespace firstpassage::bindings
