project('demo', 'c', version: '2.5.1', default_options: ['c_std=c11'])
cc = meson.get_compiler('c')
add_project_arguments('-DEVERYWHERE', '-DNAME="@0@ @1@"'.format(meson.project_name(), 2), language: 'c')

waiting = get_option('waiting')
if waiting == 'select' and get_option('log')
  error('select cannot', 'log')
endif

tls = get_option('tls').require(not get_option('log'), error_message: 'TLS cannot log')
features = {'tls': cc.find_library('m', required: tls).found(), 'log': get_option('log')}
if 'zip' in get_option('codecs')
  features += {'zip-files': true}
endif

conf = configuration_data({'POOL': get_option('pool') * 2})
sources = files('main.c')
foreach name, is_on : features
  conf.set10('HAVE_' + name.underscorify().to_upper(), is_on)
  if not is_on or name.contains('-')
    continue
  endif
  sources += f'@name@.c'
endforeach
foreach header : ['poll.h', 'sys/event.h']
  conf.set('HAVE_' + header.underscorify().to_upper(), cc.has_header(header))
endforeach
conf.set('HAVE_KQUEUE', cc.has_function('kqueue'))
conf.set('USE_' + waiting.to_upper(), 1)
conf.set_quoted('MINOR', meson.project_version().split('.')[-2])
conf.set('CODECS', get_option('codecs').length())
configure_file(output: 'config.h', configuration: conf)
configure_file(input: 'public.h.in', output: 'public.h', configuration: conf)

subdir('core')
plugin = []
subdir('plugin')
executable('app', sources, dependencies: core, link_with: plugin, c_args: features['tls'] ? [] : '-DPLAIN=1')
