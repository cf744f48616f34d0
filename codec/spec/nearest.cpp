#include "codec/spec/nearest.h"

#include <algorithm>

#include "codec/families/registry.h"
#include "codec/spec/nearest_family.h"
#include "codec/spec/nearest_numbers.h"
#include "codec/spec/spec.h"

namespace mendfs::codec {
namespace {

constexpr std::size_t kMaxSuggestions = 3;
/// Anything longer would bury the reason that it is printed beside.
constexpr std::size_t kMaxSuggestionBytes = 100;

std::string_view arguments_of(std::string_view spec) {
  return spec.substr(std::min(spec.find(':'), spec.size() - 1) + 1);
}

/// Each step assumes a worse mistake than the one before, and runs only if those found nothing.
class NearestSearch {
 public:
  explicit NearestSearch(std::string_view spec)
      : guess_(guess_family(tidy_spec(spec).substr(0, 2 * kMaxSuggestionBytes))),
        typed_(guess_.arguments),
        is_named_(!guess_.families.empty()) {
    if (is_named_) return;
    for (const Family& family : families()) guess_.families.push_back(&family);
  }

  std::vector<std::string> run() {
    for (const auto step : {&NearestSearch::keep_arguments, &NearestSearch::change_numbers,
                            &NearestSearch::change_form, &NearestSearch::change_both,
                            &NearestSearch::give_examples}) {
      if (found_.empty()) (this->*step)();
    }
    return found_;
  }

 private:
  void keep_arguments() {
    if (guess_.arguments.empty()) {
      offer(guess_.implied);
      if (!is_named_) return;
    }
    // Digits that a space parts count as one number here, and as two in the later steps.
    std::string closed_up = guess_.arguments;
    std::erase(closed_up, ' ');
    const NumberedText arguments(closed_up);
    for (const Family* family : guess_.families) {
      if (offer(*family, arguments) || offer(*family, with_gaps_closed(arguments)) || !is_named_) {
        continue;
      }
      // The first key may have been left out.
      const std::string_view model = arguments_of(family->examples.front());
      offer(join_spec(family->name, std::string(model.substr(0, model.find('=') + 1)) + closed_up));
    }
  }

  void change_numbers() {
    if (!is_named_) return;
    for (const Family* family : guess_.families) vary(*family, typed_);
  }

  /// The same numbers in the form of an example, or the same arguments for another family.
  void change_form() {
    if (typed_.numbers.empty()) return;
    for (const Family* family : guess_.families) {
      for (const NumberedText& form : forms_of(*family)) {
        if (offer(*family, form)) break;
      }
    }
    for (const Family& family : families()) offer(family, typed_);
  }

  void change_both() {
    if (typed_.numbers.empty()) return;
    for (const Family* family : guess_.families) {
      const std::vector<NumberedText> forms = forms_of(*family);
      if (found_.empty() && !forms.empty()) vary(*family, forms.front());
    }
  }

  void give_examples() {
    for (const Family* family : guess_.families) {
      for (const std::string_view example : family->examples) {
        offer(example);
        if (!is_named_) break;
      }
    }
  }

  /// The family's examples with the typed numbers, those with a place for each first. With no name
  /// to go by, the others and those with other keys are too far-fetched.
  [[nodiscard]] std::vector<NumberedText> forms_of(const Family& family) const {
    std::vector<std::string_view> models = family.examples;
    if (guess_.implied.starts_with(family.name)) models.insert(models.begin(), guess_.implied);
    std::vector<NumberedText> forms;
    for (const std::string_view model : models) {
      forms.push_back(with_numbers_of(NumberedText(arguments_of(model)), typed_));
    }
    const auto misfits = std::ranges::stable_partition(forms, [&](const NumberedText& form) {
      constexpr auto kKey = &NumberedText::Number::key;
      return is_named_ ? form.numbers.size() == typed_.numbers.size()
                       : std::ranges::is_permutation(form.numbers, typed_.numbers, {}, kKey, kKey);
    });
    if (!is_named_) forms.erase(misfits.begin(), misfits.end());
    return forms;
  }

  void vary(const Family& family, const NumberedText& arguments) {
    if (is_malformed_spec(join_spec(family.name, arguments.spelling()))) return;
    // Once there are enough, claiming success ends the variations soonest.
    vary_numbers(arguments, [&](const NumberedText& varied) {
      return found_.size() == kMaxSuggestions || offer(family, varied);
    });
  }

  bool offer(const Family& family, const NumberedText& arguments) {
    return offer(join_spec(family.name, arguments.spelling()));
  }

  /// Whether `spec` works.
  bool offer(std::string_view spec) {
    if (spec.size() > kMaxSuggestionBytes) return false;
    const std::optional<std::string> canonical = canonical_spec(spec);
    if (!canonical || canonical->size() > kMaxSuggestionBytes) return false;
    if (found_.size() < kMaxSuggestions && std::ranges::count(found_, *canonical) == 0) {
      found_.push_back(*canonical);
    }
    return true;
  }

  FamilyGuess guess_;
  NumberedText typed_;
  bool is_named_;
  std::vector<std::string> found_;
};

}  // namespace

std::vector<std::string> nearest_specs(std::string_view spec) { return NearestSearch(spec).run(); }

}  // namespace mendfs::codec
