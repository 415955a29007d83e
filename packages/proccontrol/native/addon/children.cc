// Starts the tracer and the programs to be traced. libuv never hears of these children, nor we of its own.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <map>
#include <utility>

#include "addon.h"

namespace {

// Above every descriptor that a child is given, so that moving one into place overwrites no other.
constexpr int kFirstSpareDescriptor = 10;
constexpr int kStandardStreams = 3;

class Descriptor {
 public:
  Descriptor() = default;
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() { reset(-1); }

  operator int() const { return value_; }
  int release() { return std::exchange(value_, -1); }
  int reset(int value) {
    if (value_ >= 0) close(value_);
    return value_ = value;
  }

 private:
  int value_ = -1;
};

struct Channel {
  Descriptor ours, theirs;

  explicit Channel(Napi::Env env) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) throw systemError(env, "socketpair");
    ours.reset(ends[0]);
    theirs.reset(ends[1]);
    int spare = fcntl(theirs, F_DUPFD_CLOEXEC, kFirstSpareDescriptor);
    if (spare < 0) throw systemError(env, "fcntl");
    theirs.reset(spare);
  }
};

class StringList {
 public:
  explicit StringList(Napi::Value value) {
    auto array = value.As<Napi::Array>();
    for (uint32_t i = 0; i < array.Length(); i++) strings_.push_back(array.Get(i).As<Napi::String>());
    for (std::string& string : strings_) pointers_.push_back(string.data());
    pointers_.push_back(nullptr);
  }

  char* const* data() const { return pointers_.data(); }

 private:
  std::vector<std::string> strings_;
  std::vector<char*> pointers_;
};

// Our ends of a tracer's channels. Node does not close them when a worker ends, so we do: it is the tracer's cue.
struct TracerLinks {
  Descriptor socket, bell, publicBell;
};

using LinksByTracer = std::map<pid_t, TracerLinks>;

Napi::Value startTracer(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  std::string path = info[0].As<Napi::String>();
  Channel socket(env), bell(env), publicBell(env);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  int target = 0;
  while (target < kStandardStreams) posix_spawn_file_actions_addopen(&actions, target++, "/dev/null", O_RDWR, 0);
  for (Channel* channel : {&socket, &bell, &publicBell}) {
    posix_spawn_file_actions_adddup2(&actions, channel->theirs, target++);
  }
  // In a session of its own, it is spared the signals that stop or kill the client's whole job.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);

  pid_t pid;
  char* argv[] = {path.data(), nullptr};
  int error = posix_spawn(&pid, argv[0], &actions, &attributes, argv, argv + 1);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  if (error) throw systemError(env, "posix_spawn", error);

  TracerLinks& links = (*env.GetInstanceData<LinksByTracer>())[pid];
  Napi::Object result = Napi::Object::New(env);
  result["pid"] = pid;
  result["socket"] = links.socket.reset(socket.ours.release());
  result["bell"] = links.bell.reset(bell.ours.release());
  result["publicBell"] = links.publicBell.reset(publicBell.ours.release());
  return result;
}

void disconnect(const Napi::CallbackInfo& info) {
  info.Env().GetInstanceData<LinksByTracer>()->erase(info[0].As<Napi::Number>());
}

// Runs between fork and exec, so it may only make system calls.
[[noreturn]] void becomeProgram(const char* path, char* const* argv, char* const* envp, const Descriptor* streams,
                                int gate, pid_t tracer) {
  for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
  for (int target = 0; target < kStandardStreams; target++) {
    dup2(streams[target], target);
    // Node makes its pipes non-blocking, which few programs expect.
    fcntl(target, F_SETFL, fcntl(target, F_GETFL) & ~O_NONBLOCK);
  }
  // Under Yama, only an ancestor may trace us unless we say otherwise.
  prctl(PR_SET_PTRACER, tracer, 0, 0, 0);
  char byte = 0;
  if (write(gate, &byte, 1) == 1 && read(gate, &byte, 1) == 1) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    execve(path, argv, envp);
    int error = errno;
    send(gate, &error, sizeof error, MSG_NOSIGNAL);
  }
  _exit(127);
}

Napi::Value forkHeld(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  std::string path = info[0].As<Napi::String>();
  StringList argv(info[1]), envp(info[2]);
  pid_t tracer = info[4].As<Napi::Number>();
  Descriptor streams[kStandardStreams];
  for (uint32_t i = 0; i < kStandardStreams; i++) {
    int given = info[3].As<Napi::Array>().Get(i).As<Napi::Number>();
    streams[i].reset(fcntl(given, F_DUPFD_CLOEXEC, kFirstSpareDescriptor));
    if (streams[i] < 0) throw systemError(env, "dup");
  }
  std::vector<int> kept;
  Napi::Array keptList = info[5].As<Napi::Array>();
  for (uint32_t i = 0; i < keptList.Length(); i++) kept.push_back(keptList.Get(i).As<Napi::Number>());
  Channel gate(env);

  sigset_t all, previous;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  pid_t pid = fork();
  int error = errno;
  if (pid == 0) {
    close(gate.ours);
    for (int descriptor : kept) fcntl(descriptor, F_SETFD, 0);
    becomeProgram(path.c_str(), argv.data(), envp.data(), streams, gate.theirs, tracer);
  }
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  if (pid < 0) throw systemError(env, "fork", error);

  gate.theirs.reset(-1);
  char ready;
  while (read(gate.ours, &ready, 1) < 0 && errno == EINTR) continue;
  Napi::Object result = Napi::Object::New(env);
  result["pid"] = pid;
  result["gate"] = gate.ours.release();
  return result;
}

Napi::Value letExec(const Napi::CallbackInfo& info) {
  int gate = info[0].As<Napi::Number>();
  int error = 0;
  send(gate, "", 1, MSG_NOSIGNAL);
  while (read(gate, &error, sizeof error) < 0 && errno == EINTR) continue;
  return Napi::Number::New(info.Env(), error);
}

void* awaitChild(void* pid) {
  while (waitpid(reinterpret_cast<intptr_t>(pid), nullptr, 0) < 0 && errno == EINTR) continue;
  return nullptr;
}

void reap(const Napi::CallbackInfo& info) {
  awaitChild(reinterpret_cast<void*>(info[0].As<Napi::Number>().Int64Value()));
}

void reapLater(const Napi::CallbackInfo& info) {
  pthread_t thread;
  void* pid = reinterpret_cast<void*>(info[0].As<Napi::Number>().Int64Value());
  if (pthread_create(&thread, nullptr, awaitChild, pid) == 0) pthread_detach(thread);
}

}  // namespace

void exportChildren(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new LinksByTracer());
  exports["startTracer"] = Napi::Function::New(env, startTracer);
  exports["disconnect"] = Napi::Function::New(env, disconnect);
  exports["forkHeld"] = Napi::Function::New(env, forkHeld);
  exports["letExec"] = Napi::Function::New(env, letExec);
  exports["reap"] = Napi::Function::New(env, reap);
  exports["reapLater"] = Napi::Function::New(env, reapLater);
}
