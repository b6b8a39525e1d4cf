#include "credit/portfolio/models.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/certain_defaults.hpp"

namespace firstpassage::credit {
namespace {

/// Depths at which no leaf spans more than 2^-depth of the horizon or of any name's clock. A clock
/// counts only as far as the name is likely to live, so distressed names get finer leaves.
std::vector<int> piece_depths(const joint::Clocks& clocks, int depth) {
  constexpr double typical_life = 4;  // two mean lives
  const std::vector<double> totals = clocks.totals();
  std::vector<int> depths;
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    double share = clocks.share(piece);
    for (std::size_t name = 0; name < totals.size(); ++name) {
      const double advance = clocks.advance(piece, name);
      if (advance > 0) share = std::max(share, advance / std::min(totals[name], typical_life));
    }
    const double needed = depth > 0 ? std::ceil(depth + std::log2(share)) : 0;
    depths.push_back(int(std::clamp<double>(needed, 0, joint::max_bridge_depth)));
  }
  return depths;
}

/// With each piece halved until it is about as short as one of so many equal ones.
joint::Clocks in_even_pieces(const joint::Clocks& clocks, double pieces) {
  std::vector<int> halvings;
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    halvings.push_back(int(std::max(std::round(std::log2(clocks.share(piece) * pieces)), 0.0)));
  }
  return clocks.halved(halvings);
}

}  // namespace

joint::BridgeModel first_passage_model(const Book& book, std::size_t most_knots) {
  constexpr double drift = -1, decay_rate = drift * drift / 2;
  // Names are correlated as if their clocks were steady within a piece. That matters about as much
  // as what the last intervals leave out, so the pieces follow the depth.
  const std::size_t pieces = std::size_t{1} << std::clamp(*book.depth - 1, 0, 6);
  joint::Clocks clocks = curve_clocks(book.curves, decay_rate, book.horizon, {most_knots, pieces});
  if (book.frailty) clocks = in_even_pieces(clocks, double(pieces));
  const std::vector<int> depths = piece_depths(clocks, *book.depth);
  if (book.frailty) clocks = book.frailty->baselines(std::move(clocks), decay_rate);
  joint::BridgeModel model{
      book.factors, std::move(clocks), std::vector(book.curves.size(), drift), {}, depths};
  if (book.frailty) model.draw_paces = std::bind_front(&BookFrailty::draw, book.frailty);
  return model;
}

GaussianCopula::GaussianCopula(const Book& book)
    : Book(book), hazards(curve_clocks(curves, 1, horizon)) {
  if (frailty) hazards = frailty->baselines(std::move(hazards), 1);
  totals = hazards.totals();
}

joint::Sampler book_sampler(const Book& book) {
  const joint::Sampler sampler =
      book.depth ? joint::sampler_of(joint::Bridge(first_passage_model(book, Cutting{}.most_knots)))
                 : joint::sampler_of(GaussianCopula(book));
  return with_certain_defaults(sampler, book.curves, book.horizon);
}

}  // namespace firstpassage::credit
