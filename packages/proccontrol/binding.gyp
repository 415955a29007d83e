{
  "target_defaults": {
    "cflags": ["-Wall", "-Wextra", "-O2"],
    "cflags!": ["-O3", "-Wno-unused-parameter"],
    "cflags_cc!": ["-fno-exceptions"],
  },
  "targets": [
    {
      "target_name": "proccontrol",
      "sources": ["native/addon/addon.cc", "native/addon/children.cc", "native/addon/descriptors.cc"],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_ADDON_API_DISABLE_DEPRECATED"],
      # A thread that waits for a detached child may outlive the worker that loaded the addon.
      "ldflags": ["-Wl,-z,nodelete"],
    },
    {
      "target_name": "bpatch-tracer",
      "type": "executable",
      "sources": [
        "native/tracer/attach.cc",
        "native/tracer/calls.cc",
        "native/tracer/events.cc",
        "native/tracer/family.cc",
        "native/tracer/fittings.cc",
        "native/tracer/leaving.cc",
        "native/tracer/loop.cc",
        "native/tracer/main.cc",
        "native/tracer/memory.cc",
        "native/tracer/procfs.cc",
        "native/tracer/reentry.cc",
        "native/tracer/regsets.cc",
        "native/tracer/requests.cc",
        "native/tracer/restart.cc",
        "native/tracer/settled.cc",
        "native/tracer/steering.cc",
        "native/tracer/stops.cc",
        "native/tracer/system_calls.cc",
        "native/tracer/tracee.cc",
        "native/tracer/writes.cc",
      ],
      "conditions": [
        ["target_arch=='x64'", {
          "sources": ["native/tracer/x86/arch.cc", "native/tracer/x86_64/abi.cc", "native/tracer/i386/abi.cc"],
        }],
        ["target_arch=='arm64'", {
          "sources": [
            "native/tracer/aarch64/arch.cc",
            "native/tracer/aarch64/hidden.cc",
            "native/tracer/aarch64/vectors.cc",
          ],
        }],
        ["target_arch=='ppc64'", {
          "sources": ["native/tracer/ppc64/arch.cc"],
        }],
      ],
      # Some builds of Node add their own library to every target.
      "ldflags": ["-Wl,--as-needed"],
    },
  ],
}
