#include "credit/counterparty/transform.hpp"

#include "levy/wiener_hopf.hpp"

namespace firstpassage::credit {
namespace {

/// For a driver that slides, the equation psi = q gives this without cancellation.
Complex offset_from_origin(const levy::Exponent& psi, const levy::Point& root) {
  if (!slides_down(psi)) return root.value();
  Complex sum = 0;
  for (const auto& [intensity, rate] : psi.poles()) {
    sum += intensity * rate * reciprocal(root.minus(rate));
  }
  return sum / psi.drift();
}

}  // namespace

RootLine::RootLine(const levy::Exponent& psi, double abscissa, double step, double horizon)
    : psi_(psi),
      abscissa_(abscissa),
      step_(step),
      horizon_(horizon),
      roots_(psi, {abscissa, step / 2}) {
  extend_to(1);
}

void RootLine::extend_to(std::size_t count) {
  for (; size_ < count; ++size_) {
    const Complex q(abscissa_, (double(size_) + 0.5) * step_);
    if (size_ > 0) roots_.move_to(q);
    const auto falling = roots_.falling();
    const std::size_t lane = size_ % NodeBlock::size;
    if (lane == 0) {
      nodes_.emplace_back();
      terms_.resize(terms_.size() + falling.size());
    }
    // The first node of a block fills it, so that every lane holds valid input.
    const auto put = [lane](NodeBlock& block, Complex value) {
      if (lane == 0) block.real.fill(value.real()), block.imag.fill(value.imag());
      block.real[lane] = value.real();
      block.imag[lane] = value.imag();
    };
    put(nodes_.back().q, q);
    put(nodes_.back().weight, std::polar(step_, q.imag() * horizon_));
    put(nodes_.back().origin, slides_down(psi_) ? (q + psi_.intensity()) / psi_.drift() : 0);
    const auto terms = std::span(terms_).last(falling.size());
    for (std::size_t j = 0; j < falling.size(); ++j) {
      put(terms[j].root, falling[j].value());
      put(terms[j].inverse_root, reciprocal(falling[j].value()));
      put(terms[j].offset, offset_from_origin(psi_, falling[j]));
      put(terms[j].residue, levy::residue(falling, psi_.down_poles(), j));
    }
  }
}

Start::Start(const levy::Exponent& psi, double decay_rate)
    : decay_rate(decay_rate), law(psi, decay_rate) {
  const levy::RealRoots roots(psi, -decay_rate);
  const auto poles = psi.up_poles();
  for (const auto& set : roots.sets) {
    auto& factors = products.emplace_back(1, Factor{law.tail_rate(), 0});
    for (std::size_t k = 0; k < set.size(); ++k) {
      const Complex rate = set[k].minus(-roots.frame.shift);
      factors.push_back({rate, k < poles.size() ? rate / poles[k].rate : 0});
    }
  }
}

}  // namespace firstpassage::credit
