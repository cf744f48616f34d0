#include "backend/runtime/scheduler.h"

#include "tests/support/scratch.h"
#include "tests/support/simulated_runtime.h"

namespace mendfs::testing {
namespace {

using namespace std::chrono_literals;

struct ScriptedTask : Task {
  Outcome step(const Step& step) override {
    ++steps;
    sleep_for(takes);
    return script(step);
  }

  std::function<Outcome(const Step&)> script = [](const Step&) { return Outcome::worked(); };
  Clock::duration takes = 10ms;
  int steps = 0;
};

class Scheduling : public ::testing::Test {
 protected:
  void run_for(Clock::duration time) {
    if (!scheduler_.is_started()) scheduler_.start([] { return true; });
    sleep_for(time);
  }

  SimulatedRuntime runtime_;
  Events events_;
  ScriptedTask first_;
  ScriptedTask second_;
  Scheduler scheduler_{events_};
};

TEST_F(Scheduling, TheFirstTaskGoesFirstButStarvesNoOther) {
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  scheduler_.add(TaskQueue::kGeneral, second_, {});
  run_for(4900ms);
  EXPECT_EQ(second_.steps, 0);
  run_for(6s);
  EXPECT_EQ(second_.steps, 2);
}

TEST_F(Scheduling, ALongStepOfMaintenanceHoldsUpNoTaskOfTheOtherQueue) {
  first_.takes = 1h;
  scheduler_.add(TaskQueue::kMaintenance, first_, {});
  scheduler_.add(TaskQueue::kGeneral, second_, {});
  run_for(995ms);
  EXPECT_EQ(second_.steps, 100);
}

TEST_F(Scheduling, AnIdleTaskSleepsUntilItsEventOrDeadlineAndNothingPolls) {
  first_.script = [](const Step&) { return Outcome::idle(kSpaceFreed, Clock::now() + 1h); };
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  run_for(1s);
  const std::uint64_t wakeups = runtime_.wakeups();
  events_.post(kFilesChanged);
  run_for(30min);
  EXPECT_EQ(runtime_.wakeups(), wakeups);
  events_.post(kSpaceFreed);
  run_for(1s);
  EXPECT_EQ(first_.steps, 2);
  run_for(1h);
  EXPECT_EQ(first_.steps, 3);
}

TEST_F(Scheduling, AnEventDuringALongJobIsNotLostAndABurstCountsAsOne) {
  first_.script = [&](const Step&) {
    if (first_.steps == 1) events_.post(kFilesChanged);
    return first_.steps < 3 ? Outcome::worked() : Outcome::idle(kFilesChanged);
  };
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  run_for(1s);
  EXPECT_EQ(first_.steps, 4);
  for (int i = 0; i < 200; ++i) {
    events_.post(kFilesChanged);
    run_for(1ms);
  }
  run_for(1s);
  EXPECT_EQ(first_.steps, 6);
}

TEST_F(Scheduling, ATaskKeepsItsRateAndCanBePausedAndSpedUp) {
  first_.script = [](const Step&) { return Outcome::worked(1000); };
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  scheduler_.set_pace(first_, {.bytes_per_second = 100});
  run_for(95s);
  EXPECT_EQ(first_.steps, 10);
  scheduler_.set_pace(first_, {.is_paused = true});
  run_for(1h);
  EXPECT_EQ(first_.steps, 10);
  scheduler_.set_pace(first_, {});
  run_for(995ms);
  EXPECT_EQ(first_.steps, 110);
}

TEST_F(Scheduling, ATaskYieldsToProgramsButNotForLongAfterASlowStep) {
  first_.script = [&](const Step&) {
    scheduler_.note_foreground_io();
    return Outcome::worked();
  };
  scheduler_.add(TaskQueue::kGeneral, first_, {.rest_per_work = 24});
  run_for(9900ms);
  EXPECT_EQ(first_.steps, 40);
  first_.takes = 1s;
  run_for(30s);
  EXPECT_EQ(first_.steps, 50);
}

TEST_F(Scheduling, AFailingTaskIsTriedEverMoreRarelyUntilADiskChanges) {
  first_.script = [](const Step&) -> Outcome { throw Error(EIO); };
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  run_for(1000s);
  EXPECT_EQ(first_.steps, 10);
  events_.post(kDisksChanged);
  run_for(2s);
  EXPECT_EQ(first_.steps, 12);

  EventSet seen = 0;
  first_.script = [&](const Step& step) { return Outcome::idle(seen = step.events); };
  run_for(1h);
  EXPECT_EQ(seen, kDisksChanged) << "a step that failed has not used up its events";
}

TEST_F(Scheduling, ACommandRunsAPausedTaskAtOnceAndLearnsWhatBlocksIt) {
  first_.script = [&](const Step&) {
    if (first_.steps == 2) throw Error(EIO);
    return first_.steps < 5 ? Outcome::worked(1000) : Outcome::blocked("no space", kSpaceFreed);
  };
  scheduler_.add(TaskQueue::kGeneral, first_, {});
  scheduler_.set_pace(first_, {true, 1});
  run_for(1s);
  const Clock::time_point began = Clock::now();
  EXPECT_EQ(scheduler_.finish(first_, Step().progress).reason, "no space");
  EXPECT_LT(Clock::now() - began, 60ms);
  EXPECT_EQ(scheduler_.blocked_reason(first_), "no space");
  const Progress never = [](std::uint64_t, std::uint64_t) { return false; };
  EXPECT_EQ(Failure::of([&] { scheduler_.finish(first_, never); }).code, ECANCELED);
}

}  // namespace
}  // namespace mendfs::testing
