if not get_option('log')
  subdir_done()
endif
plugin = shared_library('plugin', 'plugin.c')
executable('unused', '../unused.c', dependencies: disabler())
