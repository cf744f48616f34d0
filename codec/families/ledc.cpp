#include "codec/families/ledc.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "codec/algebra/polynomial.h"

namespace mendfs::codec {
namespace {

using Indices = Matrix::Indices;

/// One group, as it stands beside the other.
struct Side {
  Indices shards;
  /// The symbols that only this group holds.
  Indices own;
  std::size_t parities;

  Side(const LedcGroup& group, const LedcGroup& other, std::size_t first_shard)
      : shards(index_range(first_shard, group.shards)),
        own(indices_of(group.symbols & ~other.symbols)),
        parities(group.shards - group.symbols.count()) {}

  [[nodiscard]] Indices some_shards(std::size_t skip, std::size_t count) const {
    return index_range(shards.front() + skip, count);
  }
};

Indices join(std::initializer_list<Indices> lists) {
  Indices all;
  for (const Indices& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

/// A different element for each shard: the powers of the primitive element, and at last zero.
Element point_of(const Field& field, std::size_t shard) {
  return shard + 1 < field.order() ? field.exp(shard) : 0;
}

/// Row e holds the e-th powers of the shards' points.
Matrix vandermonde(const Field& field, std::size_t rows, const Indices& shards) {
  Matrix powers(field, rows, shards.size());
  for (std::size_t e = 0; e < rows; ++e) {
    for (std::size_t j = 0; j < shards.size(); ++j) {
      powers(e, j) = field.power(point_of(field, shards[j]), e);
    }
  }
  return powers;
}

/// Copies `block` to the given rows and columns of `matrix`.
void place(Matrix& matrix, const Indices& rows, const Indices& columns, const Matrix& block) {
  for (std::size_t r = 0; r < rows.size(); ++r) {
    for (std::size_t c = 0; c < columns.size(); ++c) matrix(rows[r], columns[c]) = block(r, c);
  }
}

/// The case in which `inner` has no symbols of its own. It holds the t shared ones verbatim, and
/// those shards extend `outer` to a longer Reed-Solomon code. If neither group has symbols of its
/// own, both lie on one polynomial. Returns the distance.
std::size_t fill_nested(Matrix& generator, const Side& inner, const Side& outer,
                        const Indices& shared) {
  const Field& field = generator.field();
  const std::size_t t = shared.size();
  const Indices extended = join({inner.some_shards(0, t), outer.shards});
  place(generator, join({shared, outer.own}), extended,
        vandermonde(field, generator.rows(), extended).echelon_form());
  place(generator, shared, inner.shards, vandermonde(field, t, inner.shards).echelon_form());
  return 1 + t + outer.parities + (outer.own.empty() ? inner.parities : 0);
}

/// The parity checks for t shared symbols, where `lean` has p parities and `rich` has q >= p.
///
///     on all shards   x^e for e < p + t, scaled by a constant other than 0 or 1 at the `hosts`
///     on `rich`       x^e for e < q
///     on `lean`       x^e * z(x) for e < p, where z has the hosts' points as roots
///
/// The first line gives distance p + t + 1, and the others make each group MDS. The multiples of z
/// are the only checks of the first line that the others imply, which leaves t that tie the groups
/// together. Among these, the first line less the second isolates each host: so a host depends on
/// the shared symbols alone. With p = q there are no hosts, and this is the code of the paper's
/// Construction II.
Matrix overlap_checks(const Field& field, const Side& lean, const Side& rich, const Indices& hosts,
                      std::size_t t) {
  const std::size_t p = lean.parities;
  const std::size_t q = rich.parities;
  const Indices all = index_range(0, lean.shards.size() + rich.shards.size());
  Matrix checks(field, p + t + q + p, all.size());
  place(checks, index_range(0, p + t), all, vandermonde(field, p + t, all));
  place(checks, index_range(p + t, q), rich.shards, vandermonde(field, q, rich.shards));
  place(checks, index_range(p + t + q, p), lean.shards, vandermonde(field, p, lean.shards));

  const auto scale = [&](std::size_t first_row, std::size_t rows, std::size_t shard, Element by) {
    for (const std::size_t row : index_range(first_row, rows)) {
      checks(row, shard) = field.multiply(checks(row, shard), by);
    }
  };
  std::vector<Element> roots;
  for (const std::size_t host : hosts) {
    scale(0, p + t, host, field.exp(1));
    roots.push_back(point_of(field, host));
  }
  const Polynomial z = with_roots(field, roots);
  for (const std::size_t shard : lean.shards) {
    scale(p + t + q, p, shard, evaluate(field, z, point_of(field, shard)));
  }
  return checks;
}

/// The case in which both groups have symbols of their own. Some word then lies within `lean` and
/// has weight p + t + 1, which no code can beat. Each shared symbol that `rich` holds verbatim
/// takes a shard from the protection of its own symbols, so it can host q - p. Returns the
/// distance.
std::size_t fill_overlapping(Matrix& generator, const Side& lean, const Side& rich,
                             const Indices& shared) {
  const std::size_t t = shared.size();
  const Indices hosts =
      rich.some_shards(rich.own.size(), std::min(t, rich.parities - lean.parities));
  const Matrix checks = overlap_checks(generator.field(), lean, rich, hosts, t);

  for (const Side* side : {&lean, &rich}) {
    place(generator, side->own, side->shards,
          checks.with_columns(side->shards).null_space().echelon_form());
  }

  // A shared symbol without a host gets a shard that mixes it only with one group's own symbols.
  // The fewer those are, the cheaper it is to read.
  const Side& simpler = lean.own.size() <= rich.own.size() ? lean : rich;
  Matrix words = checks.null_space();
  words.reduce(join({lean.some_shards(0, lean.own.size()), rich.some_shards(0, rich.own.size()),
                     hosts, simpler.shards}));
  place(generator, shared, index_range(0, generator.columns()),
        words.with_rows(index_range(generator.rows() - t, t)));
  return 1 + t + lean.parities;
}

LedcGroup read_group(SpecReader& spec) {
  const std::size_t shards = spec.number("a group's number of shards");
  spec.expect('@');
  const IndexSet symbols = spec.index_list();
  if (shards < symbols.count()) {
    spec.refuse(
        fmt::format("a group of {} shards cannot hold {} symbols", shards, symbols.count()));
  }
  return {shards, symbols};
}

}  // namespace

Code two_group_ledc(const Field& field, const LedcGroup& first, const LedcGroup& second) {
  Side a(first, second, 0);
  Side b(second, first, first.shards);
  const Indices shared = indices_of(first.symbols & second.symbols);
  Code code{Matrix(field, (first.symbols | second.symbols).count(), first.shards + second.shards),
            {a.shards, b.shards}};
  if (a.own.empty() || b.own.empty()) {
    if (!a.own.empty()) std::swap(a, b);
    code.distance = fill_nested(code.generator, a, b, shared);
  } else {
    if (a.parities > b.parities) std::swap(a, b);
    code.distance = fill_overlapping(code.generator, a, b, shared);
  }
  return code;
}

static Recipe read_ledc(SpecReader& spec) {
  std::vector<LedcGroup> groups{read_group(spec)};
  while (spec.accept('/')) groups.push_back(read_group(spec));
  spec.expect_end();
  if (groups.size() != 2) {
    spec.refuse(fmt::format("only two groups are supported, and it has {}", groups.size()));
  }
  const LedcGroup& first = groups[0];
  const LedcGroup& second = groups[1];
  spec.limit_shards(first.shards + second.shards);
  const IndexSet symbols = first.symbols | second.symbols;
  if (const IndexSet gaps = first_indices(symbols.count()) & ~symbols; gaps.any()) {
    spec.refuse(fmt::format("symbol {} is in no group", indices_of(gaps).front()));
  }
  return {fmt::format("{}@{}/{}@{}", first.shards, spell_index_list(first.symbols), second.shards,
                      spell_index_list(second.symbols)),
          [=] { return two_group_ledc(Field::bytes(), first, second); }};
}

Family ledc_family() { return {"ledc", "", {"ledc:5@0-3/7@1-6"}, read_ledc}; }

}  // namespace mendfs::codec
