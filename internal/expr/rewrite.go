package expr

import (
	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
)

// rewriter changes a parsed expression before it is checked.
type rewriter struct {
	ast.ExprFactory
	tree   *ast.AST
	lastID int64
}

func newRewriter(tree *cel.Ast) *rewriter {
	return &rewriter{ast.NewExprFactory(), tree.NativeRep(), ast.MaxID(tree.NativeRep())}
}

func (r *rewriter) nextID() int64 {
	r.lastID++
	return r.lastID
}

// visit calls change for each part, the inner ones first.
func (r *rewriter) visit(change func(ast.Expr)) {
	ast.PostOrderVisit(r.tree.Expr(), ast.NewExprVisitor(change))
}

// wrap makes a part the first argument of a call that takes its place.
func (r *rewriter) wrap(function string, e ast.Expr, more ...ast.Expr) {
	inner := r.NewUnspecifiedExpr(r.nextID())
	inner.SetKindCase(e)
	e.SetKindCase(r.NewCall(e.ID(), function, append([]ast.Expr{inner}, more...)...))
}

// operandsOf returns the arguments of a call, after its target if it has one.
func operandsOf(call ast.CallExpr) []ast.Expr {
	if !call.IsMemberFunction() {
		return call.Args()
	}
	return append([]ast.Expr{call.Target()}, call.Args()...)
}

// childrenOf returns the parts that lie directly within one.
func childrenOf(e ast.Expr) (children []ast.Expr) {
	switch e.Kind() {
	case ast.SelectKind:
		return []ast.Expr{e.AsSelect().Operand()}
	case ast.CallKind:
		return operandsOf(e.AsCall())
	case ast.ListKind:
		return e.AsList().Elements()
	case ast.MapKind:
		for _, entry := range e.AsMap().Entries() {
			children = append(children, entry.AsMapEntry().Key(), entry.AsMapEntry().Value())
		}
	case ast.StructKind:
		for _, field := range e.AsStruct().Fields() {
			children = append(children, field.AsStructField().Value())
		}
	case ast.ComprehensionKind:
		loop := e.AsComprehension()
		return []ast.Expr{loop.IterRange(), loop.AccuInit(), loop.LoopCondition(), loop.LoopStep(), loop.Result()}
	}
	return children
}

func renameType(tree *cel.Ast) {
	r := newRewriter(tree)
	r.visit(func(e ast.Expr) {
		if e.Kind() == ast.IdentKind && e.AsIdent() == "type" {
			e.SetKindCase(r.NewIdent(e.ID(), typeVariable))
		} else if loop := e.AsComprehension(); e.Kind() == ast.ComprehensionKind && loop.IterVar() == "type" {
			e.SetKindCase(r.NewComprehension(e.ID(), loop.IterRange(), typeVariable,
				loop.AccuVar(), loop.AccuInit(), loop.LoopCondition(), loop.LoopStep(), loop.Result()))
		}
	})
}
