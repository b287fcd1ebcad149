package roto

import (
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/std"
	"github.com/iocained/iocained/scripting/roto/internal/types"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

// A library binds the services for one instance of a handler. To add a function,
// give Add its name and a Go function: its types become the Roto signature.
type library struct {
	*vm.Library
	api *services.Services
}

func standardLibrary(api *services.Services) library { return library{std.New(api.Print), api} }

// newLibrary returns iocaine 3's library with our additions. A type is defined
// before the functions that use it.
func newLibrary(api *services.Services) library {
	l := standardLibrary(api)
	for _, add := range []func(){
		l.addGlobalType, func() { l.addStringLists("StringList") }, l.addValues, l.addMaps, l.addFiles,
		l.addRequests, l.addRequestExtras, l.addResponses, l.addMatchers, l.addDatabases, l.addHints,
		l.addGenerators, l.addImages, l.addMaze, l.addTemplates, l.addMetrics, l.addLog,
		l.addFirewall, l.addChallenge, l.addTallies, l.addLists, l.addRules, l.addDNS,
	} {
		add()
	}
	vm.Const(l.Library, "script_path", api.Path)
	vm.Const(l.Library, "instance_id", api.InstanceID)
	config, ok := fromTree(api.Config).P.(*hashMap)
	if !ok {
		config = new(hashMap)
	}
	vm.Const(l.Library, "config", config)
	return l
}

func typeOf[T any](l library) *types.Type { return vm.CodecOf[T](l.Library).Type }

// local defines a type whose values belong to one request.
func local[T any](l library, name string) { vm.Define[T](l.Library, name) }

// shared defines a type that is safe for concurrent use, and so can be a global.
func shared[T any](l library, name, cast string) { l.allowGlobal(vm.Define[T](l.Library, name), cast) }

// A global is a value with its type, which is known only once init has run.
type global vm.Constant

func (l library) addGlobalType() {
	local[*global](l, "Global")
	for cast, t := range map[string]*types.Type{
		"bool": types.Bool, "str": types.String, "int": types.I64, "float": types.F64, "u64": types.U64, "u32": types.U32,
		"u16": types.U16, "u8": types.U8, "i32": types.I32, "i16": types.I16, "i8": types.I8, "f32": types.F32,
		"ip_addr": types.IPAddr, "prefix": types.Prefix, "asn": types.Asn,
	} {
		l.allowGlobal(t, cast)
	}
}

func (l library) allowGlobal(typ *types.Type, cast string) {
	wrap := vm.Raw(func(t *vm.Thread, v []vm.Value) vm.Value {
		t.Charge(vm.ValueBytes)
		return vm.Value{P: &global{typ, v[0]}}
	}, typeOf[*global](l), typ)
	l.Add(typ.Name+".into_global", wrap)
	l.Add(typ.Name+".as_global", wrap)
	l.Convert(wrap)
	l.Add("Global.as_"+cast, vm.Raw(func(_ *vm.Thread, v []vm.Value) vm.Value {
		if g := v[0].P.(*global); g.Type == typ {
			return g.Value.Wrap(1)
		}
		return vm.Value{}
	}, types.Option(typ), typeOf[*global](l)))
}

func (l library) addGlobals() *table[*global] {
	globals := new(table[*global])
	local[*table[*global]](l, "Globals")
	vm.Const(l.Library, "globals", globals)
	l.Add("Globals.add", vm.Fn3(func(t *vm.Thread, globals *table[*global], key string, g *global) (_ vm.Unit) {
		globals.put(t, key, g)
		return
	}))
	l.Add("Globals.get", vm.Pure2(func(globals *table[*global], key string) vm.Maybe[*global] { return vm.If(globals.get(key)) }))
	return globals
}

// costly is vm.Try for a constructor. An object that is built during a request is
// not shared and has an unknown size, so it is charged enough that a request can
// build only a few.
func costly[T any](t *vm.Thread, object T, err error) vm.Maybe[T] {
	if stateOf(t).request != nil {
		t.Charge(4 << 20)
	}
	return vm.Try(object, err)
}

func orEmpty(text string, _ bool) string { return text }
