#include "bindings/bindings.hpp"
#include "joint/sampling/bridge_sampler.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {
namespace {

using joint::FactorModel;

FactorModel factors_from_loadings(const Array& loadings) {
  require(loadings.ndim() == 2 && loadings.shape(0) > 0, "loadings need a row for each name");
  return FactorModel::from_loadings(loadings.shape(0), to_vector(loadings));
}

FactorModel factors_from_matrix(const Array& matrix, bool repair) {
  require(matrix.ndim() == 2 && matrix.shape(0) == matrix.shape(1) && matrix.size() > 0,
          "the matrix must be square");
  return without_gil(
      [&] { return FactorModel::from_matrix(matrix.shape(0), view(matrix), repair); });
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

  py::classh<FactorModel>(module, "FactorModel")
      .def_static("from_loadings", factors_from_loadings, "loadings"_a)
      .def_static("from_matrix", factors_from_matrix, "matrix"_a, "repair"_a)
      .def_readonly("factors", &FactorModel::factors)
      .def_readonly("largest_repair", &FactorModel::largest_repair)
      .def("loadings",
           [](const FactorModel& model) {
             return Array({model.names, model.factors}, model.loadings.data());
           })
      .def("with_own_parts",
           [](const FactorModel& model) {
             return without_gil([&] { return model.with_own_parts(); });
           })
      .def("default_depth", joint::default_bridge_depth, "lowest_correlation"_a = py::none())
      .def("matrix", correlation_matrix);

  py::classh<joint::Sampler>(module, "Sampler")
      .def("times", sample_rows, "seed"_a, "first"_a, "scenarios"_a, "threads"_a);
}

}  // namespace firstpassage::bindings
