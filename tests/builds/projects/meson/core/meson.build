parts = ['base.c']
if waiting != 'poll'
  parts += ['select.c']
endif
headers = include_directories('include')
lib = static_library('core', parts, include_directories: headers, c_args: '-DINSIDE')
core = declare_dependency(link_with: lib, include_directories: headers, compile_args: ['-DWITH_CORE'])
